"""Faults as hypotheses: each frees a few parameters, and is judged by its Bayes factor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._tables import Floats
from .alignment import Alignment
from .fit import Fit
from .parameters import Prior
from .sample import GROUP, Rows

PROMISING, DECISIVE, ALIKE = 3.0, 10.0, 3.0  # logarithms of Bayes factors
UNEXPLAINED = 0.15  # the share of a radio's ranges that a fault of its own may leave off
WHITE = 3.0  # the inflation below which residuals count as noise
SURE = 0.25  # metres of sigma, within which a misplaced station must be found
SHORTEST = 10.0  # seconds; in less, blocked links can pass for a fault of one vehicle or place
ROUGH = 20  # times a fault's usual size, by which the search before the fit may be off
ACCEPTED = 3  # the same for a fault that is established, so that its prior does not shrink it
PARTNERS = 4  # with fewer, a vehicle's offset cannot be told from a blocked link
STRAIGHT = 0.8  # the length of the mean heading, from which a vehicle hardly turns
RIVALS, MOST, ITERATIONS = 4, 4, 10


@dataclass(frozen=True, eq=False)
class Hypothesis:
    kind: str
    radios: tuple[int, ...]
    indices: Rows
    sigma: float  # of the fault's size, before the fact


@dataclass(frozen=True)
class Explanation:
    """A hypothesis that was accepted, and those that would explain nearly as much."""

    hypothesis: Hypothesis
    rivals: tuple[Hypothesis, ...]


def _partners(fit: Fit) -> Rows:
    """For each radio, the others to which it has several ranges."""
    problem = fit.problem
    links, link = np.unique(problem.ends[0] * problem.radios + problem.ends[1], return_inverse=True)
    counted = links[np.bincount(link) >= 5]
    if problem.vehicles > GROUP:  # a group lacks the links to the rest, and is held by stations
        counted = counted[counted % problem.radios >= problem.vehicles]
    return np.bincount(np.concatenate(np.divmod(counted, problem.radios)), minlength=problem.radios)


def _turns(fit: Fit, vehicle: int) -> bool:
    """Whether its heading varies enough to tell a lever arm from an error in the world's frame."""
    knots = fit.problem.knots
    course = knots.course(fit.x)[knots.vehicle[knots.segment] == vehicle]
    return bool(abs(np.mean(np.exp(1j * course))) < STRAIGHT)


def hypotheses(fit: Fit) -> list[Hypothesis]:
    problem = fit.problem
    p, first, partners = problem.parameters, problem.vehicles, _partners(fit)
    long = np.ptp(problem.tables.ranges.time[[0, -1]]) >= SHORTEST
    partners[:first] *= long
    fixed, found = np.flatnonzero(p.arm[:, 0] >= 0), []
    if len(fixed) or (p.offset[first:] >= 0).any() or problem.knows_turns:  # a measure of length
        found.append(Hypothesis("offset", (), np.array([p.common]), 0.5))
        found.append(Hypothesis("scale", (), np.array([p.scale]), 0.05))
    for radio in np.flatnonzero(p.offset >= 0).tolist():
        if radio >= first and long:
            found.append(Hypothesis("position", (radio,), p.position[radio - first], 2.0))
        # A lone vehicle's offset is that of all ranges.
        if radio >= first or ((p.offset[:first] >= 0).sum() > 1 and partners[radio] >= PARTNERS):
            found.append(Hypothesis("offset", (radio,), p.offset[[radio]], 1.0))
    if len(fixed) and (p.offset[first:] >= 0).any():
        found.append(Hypothesis("shift", (), p.shift, 2.0))
    files = np.unique(problem.files[fixed])
    for file in files if len(files) == 1 or (p.offset[first:] >= 0).any() else files[1:]:
        owners = tuple(np.flatnonzero(problem.files == file).tolist())
        found.append(Hypothesis("clock", owners, p.clock[[file]], 0.5))
    turning = [v for v in fixed.tolist() if partners[v] >= 3 and _turns(fit, v)]
    return found + [Hypothesis("lever arm", (v,), p.arm[v], 1.0) for v in turning]


def _gains(fit: Fit, prior: Prior, candidates: Sequence[Hypothesis]) -> Floats:
    """Each candidate's log Bayes factor against the prior as it is."""
    likelihood = fit.likelihood
    posterior, information = likelihood.given(prior), likelihood.information
    # What the measurements leave to explain, with the prior's parameters marginalised out.
    gradient = likelihood.gradient + information @ (likelihood.at - posterior.values)
    left = information - information @ posterior.covariance @ information
    gains = []
    for candidate in candidates:
        at = candidate.indices
        sigma = np.sqrt((candidate.sigma**2 - prior.sigma[at] ** 2).clip(min=0))
        strengths, axes = np.linalg.eigh(left[np.ix_(at, at)] * np.outer(sigma, sigma))
        strengths = 1 + strengths.clip(min=0)
        gains.append(np.sum((gradient[at] * sigma @ axes) ** 2 / strengths - np.log(strengths)) / 2)
    return np.array(gains)


def _with(prior: Prior, accepted: Sequence[Hypothesis]) -> Prior:
    for hypothesis in accepted:
        prior = prior.widened(hypothesis.indices, hypothesis.sigma)
    return prior


def _select(
    fit: Fit, before: Prior, candidates: list[Hypothesis], tick: Callable[[], object]
) -> tuple[list[Explanation], Prior]:
    """Forward selection. The best few are fitted together, and each is judged where all hold."""
    found, prior = list[Explanation](), before
    while candidates and len(found) < MOST:
        gains = _gains(fit, prior, candidates)
        best = [candidates[at] for at in np.argsort(-gains)[:RIVALS] if gains[at] > PROMISING]
        if not best:
            break
        kept = fit.saved()
        fit.refine(_with(prior, best), ITERATIONS, tick)
        gains = _gains(fit, prior, candidates)
        alike = [at for at in np.argsort(-gains) if gains[at] > gains.max() - ALIKE]
        # Among many radios, one may stand out by chance.
        sure = [at for at in alike if gains[at] > DECISIVE * (1 + _of_one_radio(candidates[at]))]
        if not sure:
            fit.restore(kept)
            break
        winner, rivals = candidates[sure[0]], [candidates[at] for at in alike if at != sure[0]]
        candidates = [candidate for candidate in candidates if candidate is not winner]
        winner = replace(winner, sigma=ACCEPTED * winner.sigma)
        found.append(Explanation(winner, tuple(rivals)))
        prior = _with(prior, [winner])
        fit.refine(prior, ITERATIONS, tick)
    # An early winner may have stood in for those that came after it.
    for each in found[:-1]:
        rest = _with(before, [other.hypothesis for other in found if other is not each])
        if _gains(fit, rest, [each.hypothesis])[0] < PROMISING:
            found.remove(each)
            prior = rest
            fit.refine(prior, ITERATIONS, tick)
    return found, prior


def _of_one_radio(hypothesis: Hypothesis) -> bool:
    return bool(hypothesis.radios) and hypothesis.kind != "clock"


def _credible(fit: Fit, prior: Prior, found: Sequence[Explanation]) -> bool:
    """Whether the faults of single radios are few, and leave nothing but noise.

    Links that were blocked for a while, or a track on the wrong side, can pass for several such.
    """
    problem, sigma = fit.problem, fit.likelihood.given(prior).sigma
    own = [each.hypothesis for each in found if _of_one_radio(each.hypothesis)]
    stations = int(np.sum(problem.parameters.offset[problem.vehicles :] >= 0))
    if sum(h.radios[0] >= problem.vehicles for h in own) > max(stations // 4, 1):
        return False
    for hypothesis in own:
        rows = (problem.ends == hypothesis.radios[0]).any(axis=0)
        if np.mean(abs(fit.range_residuals[rows]) > 4 * fit.range_sigma + 0.1) > UNEXPLAINED:
            return False
        if hypothesis.kind != "lever arm" and fit.inflation > WHITE:
            return False
        sure = stations > 4 and sigma[hypothesis.indices].max() < SURE
        if hypothesis.kind == "position" and not sure:
            return False
    return True


def explain(
    fit: Fit, prior: Prior, rough: Alignment, tick: Callable[[], object] = bool
) -> tuple[list[Explanation], Prior]:
    """The faults that the fit shows, and the prior with them, under which it is left refined.

    What the `rough` alignment has corrected is accepted from the start.
    """
    candidates, p = hypotheses(fit), fit.problem.parameters
    corrected = [*p.clock[rough.clock != 0], *p.shift[rough.shift != 0]]
    given = [each for each in candidates if np.isin(each.indices, corrected).any()]
    candidates = [each for each in candidates if each not in given]
    prior = _with(prior, [replace(each, sigma=ROUGH * each.sigma) for each in given])
    fit.refine(prior, ITERATIONS, tick)
    start = fit.saved()
    found, wider = _select(fit, prior, candidates, tick)
    if not _credible(fit, wider, found):
        fit.restore(start)
        found, wider = _select(fit, prior, [c for c in candidates if not _of_one_radio(c)], tick)
    return [Explanation(each, ()) for each in given] + found, wider
