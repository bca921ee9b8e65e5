# The examples of docs/other-methods.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import mvcp

log = mvcp.simulate("sparse")
for options in ({"method": "paper"}, {}, {"method": "joint"}, {"smooth": True}):
    print(options, mvcp.evaluate(mvcp.locate(log, **options), log.truth, after=2.5).rmse)
