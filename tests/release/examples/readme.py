# The examples of README.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import mvcp

log = mvcp.simulate("corners", seed=1)  # or mvcp.read_log("a/log/folder")
tracks = mvcp.locate(log)
print(tracks.vehicle[-1], tracks.position[-1], tracks.status[-1])
print(tracks.covariance[-1])
print(tracks.summary.ranges)  # how many were used, and why the rest were not

score = mvcp.evaluate(tracks, log.truth, after=2.5)
print(f"{score.rmse:.2f} m, NEES/3 {score.nees:.1f}")
