"""The errors that the command line reports in one message."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, which comes with mvcp's '{extra}' extra: "
            f'run  pip install ".[{extra}]"  in the mvcp checkout'
        ) from error
