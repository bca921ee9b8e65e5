"""A Gaussian over named states. A linear function of them is a dict of slopes by name."""

from .. import matrix as m


def plus(*matrices):
    return m.blend([1] * len(matrices), matrices)


def less(a, b):
    return m.blend([1, -1], [a, b])


def times(factor, a):
    return m.blend([factor], [a])


def along(a, u):
    return m.dot(u, m.apply(a, u))


def padded(a, size, fill=0.0):
    """A square matrix grown to `size`, with `fill` on the new part of its diagonal."""
    return [
        [a[i][j] if max(i, j) < len(a) else fill * (i == j) for j in range(size)]
        for i in range(size)
    ]


def each(names):
    """The functions that pick these states."""
    return [{name: 1.0} for name in names]


class Density:
    """`runs` has a row for each state: its mean, and then its probes."""

    def __init__(self):
        self.names, self.runs, self.covariance = [], [], []

    def add_state(self, name, runs, variance):
        self.names.append(name)
        self.runs.append(runs)
        self.covariance = padded(self.covariance, len(self.names), variance)

    def correlate(self, a, b, covariance):
        i, j = self.names.index(a), self.names.index(b)
        self.covariance[i][j] = self.covariance[j][i] = covariance

    def _dense(self, functions):
        assert all(name in self.names for slopes in functions for name in slopes)
        return [[slopes.get(name, 0.0) for name in self.names] for slopes in functions]

    def value(self, functions):
        return m.product(self._dense(functions), self.runs)

    def mean(self, functions):
        return [runs[0] for runs in self.value(functions)]

    def spread(self, functions):
        c = self._dense(functions)
        return m.product(c, self.covariance, m.transpose(c))

    def predict(self, motion, added, disturbance):
        """Eq. 24. `motion` gives each state's next value, and `added` is Q by pairs of names."""
        a = self._dense([motion[name] for name in self.names])
        q = [[added.get((i, j), added.get((j, i), 0.0)) for j in self.names] for i in self.names]
        self.covariance = plus(m.product(a, self.covariance, m.transpose(a)), q)
        self.runs = plus(m.product(a, self.runs), [disturbance[name] for name in self.names])

    def inform(self, functions, vector, matrix):
        """Eq. 38-39: add an information pair about some functions, all at once.

        By the matrix inversion lemma, so that only a small matrix is inverted.
        """
        c = self._dense(functions)
        reach = m.product(c, self.covariance)
        inner = plus(m.identity(len(c)), m.product(matrix, reach, m.transpose(c)))
        gain = m.product(m.transpose(reach), m.inverse(inner))
        news = less(vector, m.product(matrix, c, self.runs))
        self.runs = plus(self.runs, m.product(gain, news))
        left = less(self.covariance, m.product(gain, matrix, reach))
        self.covariance = m.blend([0.5, 0.5], [left, m.transpose(left)])

    def measure(self, functions, values, variances):
        weights = m.diagonal([1 / variance for variance in variances])
        self.inform(functions, m.product(weights, values), weights)

    def restrain(self, name, towards, limit):
        """Measure a state just firmly enough to bring its variance down to `limit`."""
        [[variance]] = self.spread(each([name]))
        if variance > limit:
            self.measure(each([name]), [towards], [1 / (1 / limit - 1 / variance)])
