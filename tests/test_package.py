import subprocess
import sys
from pathlib import Path

import mvcp

ROOT = Path(__file__).resolve().parents[1]
LIST_DISTRIBUTIONS = """
import sys
before = set(sys.modules)
import mvcp
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
from importlib.metadata import packages_distributions
owners = packages_distributions()
print(*{owner for name in loaded for owner in owners.get(name, [])})
"""


def test_import_loads_only_numpy_and_scipy():
    output = subprocess.check_output(
        [sys.executable, "-c", LIST_DISTRIBUTIONS], cwd=ROOT, text=True
    )
    assert {"numpy"} <= set(output.split()) <= {"mvcp", "numpy", "scipy"}


def test_public_names_are_listed_and_documented():
    names = {name for name, value in vars(mvcp).items() if callable(value) and name[0] != "_"}
    assert names == set(mvcp.__all__)
    assert all(getattr(mvcp, name).__doc__ for name in names)


def test_the_header_is_found_in_the_checkout():
    assert Path(mvcp.get_include(), "mvcp.h").samefile(ROOT / "csrc/include/mvcp.h")
