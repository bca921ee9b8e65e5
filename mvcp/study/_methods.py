"""The methods under study, and the fingerprints that keep different ones' results apart."""

import hashlib
import inspect
import sysconfig
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from .._errors import InputError, require
from .._locate import locate
from .._log import Log
from .._options import METHODS
from .._tables import taken
from .._tracks import Tracks
from ._rivals import fgcp, nncp, nncp_with, no_cooperation, socp, trained

Method = Callable[[Log], Tracks]
_PACKAGE = Path(__file__).parents[1]


def _alone_without(table: str, log: Log) -> Tracks:
    tables = replace(log._tables, **{table: taken(getattr(log._tables, table), slice(0))})
    return no_cooperation(Log._from_tables(tables, options=log.options))


RIVALS: dict[str, Method] = {"SOCP": socp, "FGCP": fgcp, "NNCP": nncp}
BUILT_IN: dict[str, Method] = {
    **{name: partial(locate, method=name) for name in METHODS if name != "consensus"},
    "no cooperation": no_cooperation,
    **RIVALS,
}
PLATFORM_ONLY: dict[str, Method] = {
    "consensus": partial(locate, method="consensus"),  # the other fleets are too large for it
    "GNSS alone": partial(_alone_without, "ranges"),
    "stations alone": partial(_alone_without, "fixes"),
}


def choose(changes: Mapping[str, Method | None]) -> dict[str, Method]:
    """The built-in methods with the user's added, and those set to None left out."""
    if not isinstance(changes, Mapping):
        raise InputError('methods must map names to functions, as in {"mine": my_function}')
    for name, method in changes.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a method's name must be text, not {name!r}")
        if method is None and name not in BUILT_IN:
            raise InputError(f"there is no method {name!r} to leave out: see {', '.join(BUILT_IN)}")
        if method is not None and name in BUILT_IN | PLATFORM_ONLY:
            raise InputError(f"{name!r} is a built-in method. Give yours another name.")
        if method is not None and not callable(method):
            raise InputError(f"method {name!r} must be a function from a Log to Tracks")
    chosen = {
        name: method for name, method in {**BUILT_IN, **changes}.items() if method is not None
    }
    if not chosen:
        raise InputError("every method is left out. Keep or add at least one.")
    return chosen


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def source_digest(*suffixes: str) -> str:
    """Of the package's files that bear on a trial's numbers."""
    files = (
        path
        for path in sorted(_PACKAGE.rglob("*"))
        if path.suffix in suffixes
        and not {"_report", "_cli"} & set(path.relative_to(_PACKAGE).parts)
    )
    return digest(*(hashlib.sha256(path.read_bytes()).digest() for path in files))


def _loose_module(method: Method) -> ModuleType | None:
    """The module that defines a method, unless it is an installed one, which workers have too."""
    while isinstance(method, partial):
        method = method.func
    module = inspect.getmodule(method if inspect.isroutine(method) else type(method))
    file = getattr(module, "__file__", None)
    installed = [_PACKAGE, *(Path(sysconfig.get_path(n)) for n in ("stdlib", "purelib", "platlib"))]
    return module if file and not any(map(Path(file).is_relative_to, installed)) else None


def pack(method: Method) -> bytes:
    """A method as workers get it. They need neither to train nor to import the user's module."""
    cloudpickle = require("cloudpickle", "study")
    if method is nncp:
        method = partial(nncp_with, trained())
    module = _loose_module(method)
    loose = module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    if loose:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(method))
    finally:
        if loose:
            cloudpickle.unregister_pickle_by_value(module)


def fingerprint(name: str, method: Method, probe: Callable[[Method], object]) -> str:
    """Changes when the method does.

    A user's function may call code that its pickle only names, so what it answers on a small
    case counts too.
    """
    libraries = [version(library) for library in ("numpy", "scipy", "clarabel", "scikit-learn")]
    common = name, source_digest(".py", ".so", ".pyd"), libraries
    if name in BUILT_IN | PLATFORM_ONLY:
        return digest(common)
    try:
        packed = pack(method)
    except Exception as error:
        raise InputError(
            f"method {name!r} cannot be sent to workers ({error}). "
            "Open files, locks and connections inside the function."
        ) from error
    return digest(common, packed, probe(method))
