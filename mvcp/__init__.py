"""3D cooperative positioning from GNSS fixes and radio ranges."""

from importlib import import_module

# Names resolve on first use until every module exists.
_HOMES = {
    "Fix": "_multilaterate", "multilaterate": "_multilaterate",
    "kla": "_fusion", "kl_divergence": "_fusion", "consensus": "_fusion",
    "Log": "_log", "Tracks": "_tracks", "Summary": "_summary", "InputError": "_errors",
    "read_log": "_io", "read_tracks": "_io", "evaluate": "_evaluate", "simulate": "_sim",
    "locate": "_locate", "Fleet": "_fleet", "Node": "_node",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"mvcp.{_HOMES[name]}"), name)
