"""The largest log that is taken."""

MAX_ROWS = 100_000_000  # in one table that is read whole
ROWS_AN_ID = 50  # in a part of a long log at least, so that the work on its ids stays small
MAX_RADIOS = 1_000_000  # vehicles and stations
MAX_SPAN = 1e8  # seconds from the first measurement to the last: about three years
MAX_TIME = 1e11  # seconds from zero; beyond it a double is coarser than 15 µs
MAX_ARM = 30  # metres on each axis from a vehicle to its antenna, as in C
