# The examples of docs/your-data.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import numpy as np

import mvcp

sites = np.array([[0, 0, 0.3], [12, 0, 3], [12, 9, 0.5], [0, 9, 3], [6, -2, 2]])
ids = np.array(["A1", "A2", "A3", "A4", "A5"])
row = np.arange(200)
log = mvcp.Log(
    stations={"id": ids, "x": sites[:, 0], "y": sites[:, 1], "z": sites[:, 2]},
    ranges={
        "time": row / 50,
        "from": "tag",
        "to": ids[row % 5],
        "range": np.linalg.norm(sites[row % 5] - [4, 3, 1], axis=1),
    },
)
log.save("hall")  # a log folder, for mvcp.read_log or the command line

tracks = mvcp.locate(log, height=(0, 2))
print(tracks.position[-1].round(1), tracks.status[-1])
print(tracks.to_dataframe().tail())  # needs pandas
tracks.save("tracks.csv")
