"""The default method in ordinary running, on dense matrices. Start reading at fleet.py.

Recovery is left out: a start from ranges alone, a restart, a mirror. Where the method may turn to
one of those, the oracle raises `Unspecified`.
"""


class Unspecified(Exception):
    """The input leads to a part of the method that the oracle does not state."""
