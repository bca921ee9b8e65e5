"""Where the C API is."""

from pathlib import Path


def get_include() -> str:
    """The folder that holds mvcp.h. The portable C to compile with it is in ../src from there."""
    package = Path(__file__).resolve().parent
    installed = package / "csrc" / "include"
    return str(installed if installed.is_dir() else package.parent / "csrc" / "include")
