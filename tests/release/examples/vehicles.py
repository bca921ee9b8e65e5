# The examples of docs/vehicles.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import mvcp

a, b = mvcp.Node("a"), mvcp.Node("b")
for step in range(20):
    time = step / 10
    a.add_fix(time, (0, 0, 0), sigma=0.02)  # RTK
    b.add_fix(time, (32, 0, 0), sigma=3)  # 2 m off
    a.add_range(time, "b", 30.0)  # both ends get the range
    b.add_range(time, "a", 30.0)

    a.begin(time)
    b.begin(time)
    while (from_a := a.send()) and (from_b := b.send()):  # a turn for each round
        a.receive(from_b)
        b.receive(from_a)
    estimates = a.end(), b.end()

assert abs(estimates[1].position[0] - 30) < 0.2
print(estimates[1].status, b.counts)
