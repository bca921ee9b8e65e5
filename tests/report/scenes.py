"""A hall with a few tags, in which a test can plant one fault."""

import numpy as np

import mvcp
from mvcp._options import resolve
from mvcp._report.evidence import Evidence

SITES = np.array(
    [
        [0, 0, 0.3],
        [14, 1, 3.5],
        [15, 9, 0.5],
        [1, 11, 3.8],
        [7, -2, 3.0],
        [6, 12, 0.2],
        [-2, 5, 2.0],
    ]
)


def hall(tags=("T1", "T2", "T3"), sites=SITES, seconds=20, seed=0):
    """The tables of a Log: every link at 10 Hz with 5 cm of noise."""
    rng = np.random.default_rng(seed)
    time = np.arange(10 * seconds) / 10
    phase = rng.uniform(0, 6.3, (len(tags), 1, 3)) + time[:, None] * [0.3, 0.23, 0.2]
    paths = [7, 5, 1.6] + [4, 3, 0.6] * np.sin(phase)
    places = np.concatenate([paths, sites[:, None].repeat(len(time), axis=1)])
    names = np.array([*tags, *(f"A{n + 1}" for n in range(len(sites)))])
    a, b = (
        end[: len(tags) * (2 * len(names) - len(tags) - 1) // 2]
        for end in np.triu_indices(len(names), 1)
    )
    distance = np.linalg.norm(places[a] - places[b], axis=2).ravel()
    return {
        "stations": {"id": names[len(tags) :], **dict(zip("xyz", sites.T, strict=True))},
        "ranges": {
            "time": np.tile(time, len(a)),
            "from": names[a].repeat(len(time)),
            "to": names[b].repeat(len(time)),
            "range": distance + rng.normal(0, 0.05, len(distance)),
        },
        "truth": {
            "time": np.tile(time, len(tags)),
            "vehicle": np.repeat(tags, len(time)),
            **dict(zip("xyz", paths.reshape(-1, 3).T, strict=True)),
        },
    }


def with_fixes(tables, late=0, shift=(0, 0, 0), arm=(0, 0, 0)):
    """With RTK fixes of every tag, from a receiver `arm` forward, left and up of the radio."""
    truth, rng = tables["truth"], np.random.default_rng(1)
    tags = len(set(truth["vehicle"]))
    level = (truth["x"] + 1j * truth["y"]).reshape(tags, -1)
    heading = np.exp(1j * np.angle(np.gradient(level, axis=1)))
    level = (level + heading * complex(*arm[:2])).ravel()
    places = np.column_stack([level.real, level.imag, truth["z"] + arm[2]]) + shift
    places += rng.normal(0, 0.02, places.shape)
    fixes = {"time": truth["time"] + late, "vehicle": truth["vehicle"], "sigma": 0.02}
    return tables | {"fixes": fixes | dict(zip("xyz", places.T, strict=True))}


def run(log, **options):
    log = log if isinstance(log, mvcp.Log) else mvcp.Log(**log)
    tracks = mvcp.locate(log, **options)
    return Evidence(log, tracks, tracks.summary, resolve(log.options, options))
