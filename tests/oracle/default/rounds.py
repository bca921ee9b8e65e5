"""The Jacobi rounds, what the filters take from them, and the consensus on shared states."""

import numpy as np
from numpy.linalg import inv

from .ensemble import REAL, hash32
from .model import COMMON, OFFSET, OWN_GNSS, POSITION, SCALE, SHARED_GNSS, VELOCITY, C

RIDGE = 4e-6
SHARED = [*SHARED_GNSS, COMMON, SCALE]


class System:
    """One vehicle's equations, for a correction δ to its output. Rows hold all runs."""

    def __init__(self, v, model, links):
        self.v, self.links, self.states = v, links, model.solved
        self.point = np.outer(v.output.mean(self.states), REAL)
        P = v.local.covariance(self.states)
        self.prior = inv(P) @ self.delta(v.local)
        self.first = self.delta(v.local) + C.WARM_START * P @ v.force
        self.G = inv(inv(P) + self.information(lambda link: 1))

    def delta(self, f):
        return f.runs(self.states) - self.point

    def information(self, share):
        return sum(share(link) * np.outer(link.a[self.v], link.a[self.v]) for link in self.links)

    def pull(self, deltas):
        """Σ a (e - a' δ')"""
        others = ((link, link.other(self.v)) for link in self.links)
        return sum(np.outer(k.a[self.v], k.e - k.a[w] @ deltas[w]) for k, w in others)

    def solve(self, deltas):
        return self.G @ (self.prior + self.pull(deltas))

    def close(self, model, deltas, systems):
        v, states, solution = self.v, self.states, self.solve(deltas)

        def marginal(link):
            if model.options.rounds == 1:
                return 0.95
            other = link.other(v)
            return max(0.95 - link.a[other] @ systems[other].G @ link.a[other], 0.02)

        if not v.fused:
            kept = [*POSITION, OFFSET, *VELOCITY, *OWN_GNSS]
            v.fused = v.local.marginal([state for state in kept if state in v.local.states])
        lag = np.average([k.lag for k in self.links], weights=[k.weight for k in self.links])
        H = v.fused.select(states)
        H[:3] += lag * v.fused.select(VELOCITY)
        M = self.information(marginal)
        force = self.pull(deltas) - self.information(lambda link: 1) @ solution
        self._inform(v.fused, H, M, solution, force)

        passed = self.information(lambda link: link.passed[v])
        self._inform(v.local, v.local.select(states), passed, solution, 0)
        left = solution - self.delta(v.local)
        v.local.X += C.FEEDBACK * v.local.regression(states) @ left
        v.force = (1 - C.FEEDBACK) * inv(v.local.covariance(states)) @ left
        v.unlinked = 0.0
        v.ranged(lag)

    def _inform(self, f, H, M, solution, force):
        """Add the information M, with the vector that exerts `force` at the solution."""
        ridge, delta = RIDGE * np.diag(np.diag(M)), self.delta(f)
        f.inform(H, M + ridge, force + M @ (solution - delta) - ridge @ (delta * (1 - REAL)))


def cooperate(model, links):
    vehicles = dict.fromkeys(v for link in links for v in link.a)
    systems = {v: System(v, model, [link for link in links if v in link.a]) for v in vehicles}
    pairs = {v: _shared_pairs(v) for v in vehicles}
    before = deltas = {v: system.first for v, system in systems.items()}
    for r in range(1, model.options.rounds):
        mu, after = min((r - 1) / (r + 2), C.MAX_MOMENTUM), {}
        for v, delta in deltas.items():
            step = systems[v].solve(deltas) - delta
            after[v] = delta + C.STRIDE * (1 + mu) * step + mu * (delta - before[v])
        before, deltas = deltas, after
    for v, system in systems.items():
        system.close(model, deltas, systems)
        _agree(v, system.links, pairs, _carried(model))


def _carried(model):
    """The shared states that this epoch's messages hold."""
    turns = {((hash32(model.now) >> 8) + r) % len(SHARED) for r in range(model.options.rounds)}
    return [SHARED[k] for k in sorted(turns)]


def _shared_pairs(v):
    """The information, and the information times the mean, of each shared state that it holds."""
    f = v.local
    held = [state for state in SHARED if state in f.states]
    return {state: np.array([1, f.mean([state])[0]]) / f.variance(state) for state in held}


def _agree(v, links, pairs, states):
    """Move each state's mean to that of the Kullback-Leibler average from before the rounds."""
    f = v.local
    for state in filter(pairs[v].__contains__, states):
        heard = [(k.metropolis, pairs[k.other(v)].get(state)) for k in links]
        if heard := [(weight, pair) for weight, pair in heard if pair is not None]:
            heard.append((1 - sum(weight for weight, _ in heard), pairs[v][state]))
            information, vector = sum(weight * pair for weight, pair in heard)
            f.X += f.regression([state]) @ np.outer(vector / information - f.mean([state]), REAL)
