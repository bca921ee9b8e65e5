# The examples of docs/study.md in release 0.1, unchanged.
# ruff: noqa
# fmt: off
import mvcp
from mvcp.study import fgcp, nncp, no_cooperation, socp

if __name__ == "__main__":
    log = mvcp.simulate("sparse", duration=2)
    for method in (no_cooperation, socp, fgcp, nncp):
        print(method.__name__, mvcp.evaluate(method(log), log, after=1).rmse)

from mvcp.study import reproduce


def two_rounds(log):
    return mvcp.locate(log, rounds=2)


if __name__ == "__main__":
    methods = {"two rounds": two_rounds, "SOCP": None, "FGCP": None, "NNCP": None}
    print(reproduce("study", methods=methods, trials=1, vehicles=6))
