"""Matrices as lists of rows, and vectors as lists."""


def identity(n):
    return diagonal([1.0] * n)


def diagonal(values):
    return [[v if i == j else 0.0 for j in range(len(values))] for i, v in enumerate(values)]


def transpose(a):
    return [list(column) for column in zip(*a, strict=True)]


def dot(u, v):
    return sum(x * y for x, y in zip(u, v, strict=True))


def minus(u, v):
    return [x - y for x, y in zip(u, v, strict=True)]


def combine(weights, vectors):
    """The weighted sum of vectors."""
    return apply(transpose(vectors), weights)


def blend(weights, matrices):
    """The weighted sum of matrices."""
    return [combine(weights, rows) for rows in zip(*matrices, strict=True)]


def apply(a, v):
    return [dot(row, v) for row in a]


def product(a, *others):
    for b in others:
        columns = transpose(b)
        a = [apply(columns, row) for row in a]
    return a


def trace(a):
    return sum(row[i] for i, row in enumerate(a))


def _eliminate(a):
    """The inverse and the determinant, by Gauss-Jordan elimination with partial pivoting."""
    n = len(a)
    rows = [[*row, *unit] for row, unit in zip(a, identity(n), strict=True)]
    volume = 1.0
    for j in range(n):
        best = max(range(j, n), key=lambda i: abs(rows[i][j]))
        rows[j], rows[best] = rows[best], rows[j]
        volume *= rows[j][j] if best == j else -rows[j][j]
        pivot = [x / rows[j][j] for x in rows[j]]
        rows = [combine([1, -row[j]], [row, pivot]) for row in rows]
        rows[j] = pivot
    return [row[n:] for row in rows], volume


def inverse(a):
    return _eliminate(a)[0]


def determinant(a):
    return _eliminate(a)[1]
