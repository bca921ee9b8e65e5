"""The rounds: block Jacobi, with momentum, on the fleet's normal equations.

A vehicle's unknown is the correction to its fused position and offset. In the probes, whose truth
is zero, it is the error that remains.
"""

from .. import matrix as m
from . import probes
from .density import along, each, less, padded, plus, times

OWN_KNEE = 12.0
WIDENING, OFFSET_FLOOR = 2.0, 0.05
OWN_SAY, PROBE_ALARM = 0.25, 0.5
RIDGE = 4e-6
STRIDE, MAX_MOMENTUM = 0.9, 0.6


def _outer(weight, u, v):
    return [[weight * x * y for y in v] for x in u]


def _squared(covariance, gap):
    return along(m.inverse(covariance), gap)


class Solver:
    """One vehicle's part. `links` are given to it after its greeting, which this prepares."""

    def __init__(self, v, model):
        self.v, self.model, self.links = v, model, []
        states, place = each(model.shared_states), each(model.axes)
        own, fused = v.own.spread(states), v.fused.spread(states)
        self.origin = [probes.exactly(x) for x in v.fused.mean(states)]
        self.own = less(v.own.value(states), self.origin)

        # An own track that the fused one contradicts must not drag others.
        gap = [runs[0] for runs in self.own]
        z2 = _squared(plus(own, fused, padded(v.shared, len(states))), gap)
        trust = max((OWN_KNEE / max(z2, OWN_KNEE)) ** 2, 1e-6)
        self.own_information = times(trust, m.inverse(own))

        mine = times(trust, m.inverse(v.own.spread(place)))
        v.neighbourhood = m.blend([1 - model.blend, model.blend], [v.neighbourhood or mine, mine])
        say = 0 if v.lacks_fixes else OWN_SAY
        nearby = m.blend([1 - say, say], [m.inverse(v.neighbourhood), v.own.spread(place)])
        if v.cooperated:
            seen = [v.scatter[k][k] - 4 * fused[k][k] for k in range(len(place))]
            nearby = plus(nearby, m.diagonal([4 * max(x - PROBE_ALARM, 0) for x in seen]))
            v.shared = times(0.25, nearby)

        # The prior is the own track, and the fused one widened until it cannot outweigh those near.
        floor = padded(times(WIDENING, nearby), len(states), OFFSET_FLOOR * model.radio_variance)
        weak = m.inverse(plus(floor, times(WIDENING, fused)))
        self.prior_matrix = plus(self.own_information, weak)
        self.prior_vector = plus(
            m.product(self.own_information, self.own),
            m.product(weak, less(v.fused.value(states), self.origin)),
        )

    def first_value(self):
        """The prior, under most of the force that the links last exerted."""
        rounds = self.model.options.rounds
        force = m.blend([1, rounds / (rounds + 1.2)], [self.prior_vector, self.v.carry])
        return m.product(m.inverse(self.prior_matrix), force)

    def information(self, shares=None):
        """Of the links, or of a share of each, were the neighbours certain."""
        terms = [_outer(k.weight, k.slopes[self.v], k.slopes[self.v]) for k in self.links]
        return m.blend(shares or [1] * len(terms), terms)

    def force(self, values):
        """The links' information vector, with the neighbours at their broadcast `values`."""
        terms = []
        for link in self.links:
            other = link.other(self.v)
            left = m.minus(link.miss, m.combine(link.slopes[other], values[other]))
            terms.append(_outer(link.weight, link.slopes[self.v], left))
        return plus(*terms)

    def solve(self, values):
        return m.product(self.gain, plus(self.prior_vector, self.force(values)))

    def close(self, values, solvers):
        """Give the fused track the links' pair, less what the neighbours yield to each link."""
        v, model = self.v, self.model
        value, shares = self.solve(values), []
        for link in self.links:
            other = link.other(v)
            yielded = link.weight * along(solvers[other].gain, link.slopes[other])
            shares.append(min((yielded if model.options.rounds > 1 else 0.5) + 0.05, 0.98))
        matrix = self.information([1 - share for share in shares])
        vector = less(self.force(values), m.product(self.information(shares), value))
        matrix = plus(matrix, m.diagonal([RIDGE * row[k] for k, row in enumerate(matrix)]))

        weights = [link.weight for link in self.links]
        lag = m.dot(weights, [link.lag for link in self.links]) / sum(weights)
        functions = model.place_at(lag) + each(["offset"] * model.offsets)
        origin = [probes.exactly(x) for x in v.fused.mean(functions)]
        v.fused.inform(functions, plus(vector, m.product(matrix, origin)), matrix)
        v.carry = m.product(self.own_information, less(value, self.own))
        v.cooperated = v.linked = True
        v.ranged(lag)


def cooperate(model, solvers, links):
    """`solvers` is by vehicle."""
    for link in links:
        for v in link.slopes:
            solvers[v].links.append(link)
    solvers = {v: solver for v, solver in solvers.items() if solver.links}
    told = {v: v.neighbourhood for v in solvers}
    for v, solver in solvers.items():
        solver.gain = m.inverse(plus(solver.prior_matrix, solver.information()))
        company = [1] + [link.weight * link.noise for link in solver.links]
        heard = [told[v]] + [told[link.other(v)] for link in solver.links]
        v.neighbourhood = times(1 / sum(company), m.blend(company, heard))

    before = values = {v: solver.first_value() for v, solver in solvers.items()}
    for step in range(model.options.rounds - 1):
        momentum, after = min(step / (step + 3), MAX_MOMENTUM), {}
        for v, solver in solvers.items():
            moves = [values[v], less(solver.solve(values), values[v]), less(values[v], before[v])]
            after[v] = m.blend([1, STRIDE * (1 + momentum), momentum], moves)
        before, values = values, after
    for solver in solvers.values():
        solver.close(values, solvers)
