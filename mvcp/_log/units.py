"""The units that a column's header may state."""

import math

# Each unit as (multiplier, divisor): dividing by 1000 gives back the decimal that was meant,
# and multiplying by 0.001 does not.
Scale = tuple[float, float]
Units = dict[str, Scale]


def _units(*groups: tuple[str, float, float]) -> Units:
    return {word: (times, over) for words, times, over in groups for word in words.split()}


METRES = _units(
    ("m metre metres meter meters", 1, 1),
    ("dm", 1, 10),
    ("cm centimetres centimeters", 1, 100),
    ("mm millimetres millimeters", 1, 1000),
    ("km", 1000, 1),
    ("ft feet foot", 0.3048, 1),
    ("in inch inches", 0.0254, 1),
)
SECONDS = _units(
    ("s sec secs second seconds", 1, 1),
    ("ms msec millis milliseconds", 1, 1e3),
    ("us μs usec micros microseconds", 1, 1e6),
    ("ns nsec nanos nanoseconds", 1, 1e9),
    ("min minutes", 60, 1),
    ("h hours", 3600, 1),
)
DEGREES = _units(("deg degree degrees ° dd", 1, 1), ("rad radians", 180, math.pi), ("e7", 1, 1e7))
RADIANS = _units(("rad radians", 1, 1), ("deg degree degrees °", math.pi, 180))
# In a header's brackets, the word before a slash counts: "km/h" is km.
SPEEDS = _units(("m mps ms", 1, 1), ("cm", 1, 100), ("mm", 1, 1000), ("km kmh kph", 1, 3.6))
TURN_RATES = RADIANS | _units(("rads rps", 1, 1), ("degs dps", math.pi, 180))
GRAVITY = 9.80665  # m/s²
ACCELERATIONS = _units(("m mps2 ms2", 1, 1), ("g", GRAVITY, 1), ("mg", GRAVITY, 1000))
