"""Points from some of their distances, by stress majorisation (de Leeuw, 1977)."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from .._fit.sample import Rows
from .._tables import Floats

STARTS, ITERATIONS = 10, 400


def _classical(count: int, ends: Rows, length: Floats, axes: int) -> Floats:
    """Classical scaling, with the shortest paths for the distances that are missing."""
    graph = np.zeros((count, count))
    graph[*ends] = length + 1e-6
    squares = shortest_path(graph, directed=False) ** 2
    squares -= squares.mean(axis=0)
    strengths, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    points: Floats = vectors[:, -axes:] * np.sqrt(strengths[-axes:].clip(min=1e-6))
    return points


def embed(count: int, ends: Rows, length: Floats, weight: Floats, axes: int) -> Floats:
    """The best of several starts. `ends` is (2, edges) of a connected graph."""
    edges = np.tile(np.arange(len(length)), 2)
    signs = np.repeat([1.0, -1.0], len(length))
    incidence = sparse.csr_array((signs, (edges, ends.ravel())), (len(length), count))
    weighted = (incidence * weight[:, None]).T.tocsr()
    inverse = np.linalg.pinv((weighted @ incidence).toarray(), hermitian=True)
    first, rng = _classical(count, ends, length, axes), np.random.default_rng(0)
    best, least = first, np.inf
    for start in range(STARTS):
        points = before = first + start / 3 * first.std() * rng.standard_normal(first.shape)
        for iteration in range(ITERATIONS):
            ahead = points + 0.9 * (points - before)  # momentum
            gaps = incidence @ ahead
            distance = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) + 1e-12)
            miss = length - distance
            if iteration % 50 == 0:  # an outlier pulls no harder than a large error
                limit = 6 * np.median(abs(miss)) + 0.1
            target = distance + miss.clip(-limit, limit)
            before, points = points, inverse @ (weighted @ (gaps * (target / distance)[:, None]))
        if (stress := weight @ np.log1p((miss / 0.2) ** 2)) < least:
            best, least = points, stress
    return best
