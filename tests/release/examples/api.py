# The examples of docs/api.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import numpy as np

import mvcp

sites = np.array([[0, 0, 0.3], [12, 0, 3], [12, 9, 0.5], [0, 9, 3], [6, -2, 2]])
ids = ["A1", "A2", "A3", "A4", "A5"]
fleet = mvcp.Fleet({"id": ids, "x": sites[:, 0], "y": sites[:, 1], "z": sites[:, 2]}, height=(0, 2))
for time in np.arange(30) / 10:
    ranges = np.linalg.norm(sites - [4 + time, 3, 1], axis=1)
    rows = fleet.step(time, ranges={"from": "tag", "to": ids, "range": ranges})
print(rows.position[0].round(1), rows.status[0], fleet.counts["ranges"])

ceiling = [[0, 0, 2.1], [5, 0, 2.1], [5, 6, 2.1], [0, 6, 2.1]]
ranges = np.linalg.norm(np.subtract(ceiling, [2, 3, 0]), axis=1)
fix = mvcp.multilaterate(ceiling, ranges)
print(fix.status, fix.position.round(1), fix.mirror.round(1))  # ambiguous, at z = 0 or 4.2
print(mvcp.multilaterate(ceiling, ranges, height=(0, 2)).status)  # ok
