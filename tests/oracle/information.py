"""The information filter, Eq. 34-41 of Tang et al. (2022), for x, y, z, vx, vy, vz."""

from . import matrix as m


def convert(vector, matrix):
    """Eq. 34-37: moments to information, or back."""
    inverse = m.inverse(matrix)
    return m.apply(inverse, vector), inverse


def update(q, omega, c, r, y):
    """Eq. 38-39."""
    gain = m.product(m.transpose(c), m.inverse(r))
    return m.combine([1, 1], [q, m.apply(gain, y)]), m.blend([1, 1], [omega, m.product(gain, c)])


def constant_velocity(dt, accel):
    """A and Q of Eq. 24, under white acceleration of density (horizontal, vertical)."""
    a, noise = m.identity(6), m.diagonal([0.0] * 6)
    for k, density in enumerate((accel[0], accel[0], accel[1])):
        a[k][k + 3] = dt
        noise[k][k] = density**2 * dt**3 / 3
        noise[k][k + 3] = noise[k + 3][k] = density**2 * dt**2 / 2
        noise[k + 3][k + 3] = density**2 * dt
    return a, noise


def predict(q, omega, a, noise):
    """Eq. 40-41, which need `noise` to be invertible."""
    a_inverse = m.inverse(a)
    a_inverse_t = m.transpose(a_inverse)
    inner = m.inverse(m.blend([1, 1], [omega, m.product(m.transpose(a), m.inverse(noise), a)]))
    bracket = m.blend([1, -1], [m.identity(len(q)), m.product(omega, inner)])
    kept = m.product(a_inverse_t, omega, a_inverse)
    lost = m.product(a_inverse_t, omega, inner, omega, a_inverse)
    return m.apply(m.product(a_inverse_t, bracket), q), m.blend([1, -1], [kept, lost])
