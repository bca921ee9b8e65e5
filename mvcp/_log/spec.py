"""The specification of each table: its columns, their names and units, and what its rows are.

`Log`, the log folder, `mvcp import` and `Fleet.step` all work from `TABLES`. A new sensor is one
entry there, whose name is also that of its file, its keyword and its field of `Tables`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from .._tables import Fixes, Heights, Ranges, Reckoning, Starts, Tdoa
from .sheet import GEODETIC, LOCAL
from .units import ACCELERATIONS, DEGREES, METRES, RADIANS, SECONDS, SPEEDS, TURN_RATES, Units

SIGMAS = ("sigma_x", "sigma_y", "sigma_z")
VELOCITY = ("vx", "vy", "vz")
HEADING = ("yaw", "sigma_yaw")
COVARIANCE = ("cov_xx", "cov_xy", "cov_xz", "cov_yy", "cov_yz", "cov_zz")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, and the headers under which people write it.

    Attributes:
        aliases: In lower case, without punctuation. A group after a | counts only when no header
            matches an earlier group.
        units: Those that a header may state; None for text.
        array: The field of the estimator's record that it goes to. Columns that share a field lie
            side by side in it.
        stands_for: Other columns that take its values where they are absent.
    """

    name: str
    aliases: str = ""
    units: Units | None = field(default_factory=METRES.copy)
    array: str | None = None
    stands_for: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.units is None


class Form(NamedTuple):
    """A set of columns that is enough, and what to tell the user of a table in that form."""

    required: tuple[str, ...]
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Spec:
    """A table.

    Attributes:
        forms: The first that a header satisfies is taken. Columns in no form are optional.
        role: A `measurement` has a time on the log's clock. A `setup` row has none, and its first
            column is unique. A `reference` is never shown to an estimator.
        record: The class of the estimator's arrays, which takes each column's `array` as a keyword.
        in_world: Its x,y,z are in the log's frame, so lat,lon,height may replace them.
        adds_vehicles: An id in it that is no station is a vehicle. In other tables, the rows of a
            `vehicle` that is not known otherwise are left out.
        skip_unfit: A file of this name whose header fits no form is skipped with a warning, since
            release 0.1 left such files alone.
        mixes_forms: Its rows may differ in form, so the columns of every form are read.
        file_words: A pattern for the names of other files that are likely to hold this table.
        other_names: Names that a folder may give its file in place of the table's own.
        row: What one of its rows is called.
    """

    name: str
    columns: tuple[Column, ...]
    forms: tuple[Form, ...]
    role: Literal["measurement", "setup", "reference"]
    record: Callable[..., Any] | None = None
    in_world: bool = False
    adds_vehicles: bool = False
    skip_unfit: bool = False
    mixes_forms: bool = False
    file_words: str = ""
    other_names: tuple[str, ...] = ()
    row: str = "row"

    @cached_property
    def by_name(self) -> dict[str, Column]:
        """Every column that the table may have."""
        more = (*_GEODETIC * self.in_world, *(_DATE,) * self.timed)
        return {column.name: column for column in (*self.columns, *more)}

    @property
    def timed(self) -> bool:
        return self.role != "setup"

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The columns that name radios or vehicles. In a timed table, the first made the row."""
        return tuple(c.name for c in self.columns if c.is_text and c.name != "status")

    @cached_property
    def optional(self) -> tuple[str, ...]:
        forms = () if self.mixes_forms else self.forms
        formed = {name for form in forms for name in form.required}
        names = [column.name for column in self.columns if column.name not in formed]
        return (*names, *[_DATE.name] * self.timed)

    @cached_property
    def arrays(self) -> dict[str, tuple[str, ...]]:
        """The columns of each field of the record."""
        arrays: dict[str, tuple[str, ...]] = {}
        for column in self.columns:
            if column.array:
                arrays[column.array] = (*arrays.get(column.array, ()), column.name)
        return arrays

    def in_order(self, columns: Mapping[str, Any], *, keep_others: bool = True) -> dict[str, Any]:
        """Columns in the order of the table's file, by which its rows are sorted."""
        swap = AS_GEODETIC if self.in_world and "lat" in columns else {}
        order = (swap.get(column.name, column.name) for column in self.columns)
        return {n: columns[n] for n in (*order, *(columns if keep_others else ())) if n in columns}


def _form(columns: str, warning: str = "") -> Form:
    return Form(tuple(columns.split(",")), warning)


def _with_id(words: str) -> str:
    return " ".join(word + end for word in words.split() for end in ("", "id", "name", "address"))


_MOVERS = "vehicle tag robot drone uav rover car agent node device"
_STATIONS = "station anchor beacon base"
_SIGMA_WORDS = "sigma std stddev stdev sd standarddeviation uncertainty"


def _sigma_of(words: str) -> str:
    pairs = ((sigma, word) for sigma in _SIGMA_WORDS.split() for word in words.split())
    return " ".join(f"{sigma}{word} {word}{sigma}" for sigma, word in pairs)


_TIME = Column(
    "time",
    "timestamp stamp datetime unixtime utctime timeutc timestamputc unix utc epochtime"
    " | t ts sec secs seconds elapsed elapsedtime epoch",
    SECONDS,
    "time",
)
_DATE = Column("date", "day", None)
_VEHICLE = Column("vehicle", f"{_with_id(_MOVERS)} | id name receiver", None, "vehicle")
_STATION = Column("id", f"{_with_id(_STATIONS)} | name label address node nodeid", None)
_FROM = Column(
    "from",
    f"{_with_id('from source src initiator sender tx')} | {_with_id(_MOVERS)}"
    " | id1 ida node1 nodea",
    None,
    "source",
)
_TO = Column(
    "to",
    f"{_with_id('to target dst dest destination responder receiver rx')}"
    f" | {_with_id(_STATIONS + ' neighbour neighbor peer')} | id2 idb node2 nodeb",
    None,
    "target",
)
_RANGE = Column(
    "range",
    "distance dist measuredrange measureddistance | rng d r dis distancefromtag distancetoanchor",
    array="range",
)
_SIGMA = Column("sigma", f"{_SIGMA_WORDS} {_sigma_of('range distance dist')}", array="sigma")
SEA_LEVEL = ("msl", "amsl", "asl", "orthometric")
_ABOVE_SEA = " ".join(
    f"{word}{mark} {mark}{word}"
    for word in ("height", "altitude", "alt", "elevation", "h", "z", "")
    for mark in SEA_LEVEL
)
_Z = Column(
    "z", f"up posz positionz zpos zposition pz | height altitude alt elevation | u h | {_ABOVE_SEA}"
)
_POSITION = (
    Column("x", "east easting posx positionx xpos xposition px | e", array="position"),
    Column("y", "north northing posy positiony ypos yposition py | n", array="position"),
    replace(_Z, array="position"),
)
_GEODETIC = (
    Column("lat", "latitude", DEGREES),
    Column("lon", "longitude long lng", DEGREES),
    Column(
        "height",
        f"ellipsoidalheight ellipsoidheight hae | altitude alt elevation ele | h z | {_ABOVE_SEA}",
    ),
)
_SIGMA_Z = f"{_sigma_of('z u up v height alt vertical')} sz vacc verticalaccuracy"
_POSITION_SIGMAS = (
    Column("sigma_x", f"{_sigma_of('x e east lon')} sx", array="sigma"),
    Column("sigma_y", f"{_sigma_of('y n north lat')} sy", array="sigma"),
    Column("sigma_z", _SIGMA_Z, array="sigma"),
    Column(
        "sigma_xy", f"{_sigma_of('xy horizontal')} hacc horizontalaccuracy", stands_for=SIGMAS[:2]
    ),
    replace(_SIGMA, array=None, stands_for=SIGMAS),
)
_YAW = Column("yaw", "theta psi", RADIANS)
_BODY = tuple(Column(axis, f"pos{axis} position{axis} p{axis} | d{axis}") for axis in LOCAL)
_ODOMETRY = (
    *(Column(axis, f"pos{axis} position{axis} p{axis}", array="values") for axis in LOCAL),
    replace(_YAW, array="values"),
    Column("speed", "velocity linearx linearvelocity | v vx", SPEEDS, "values"),
    Column("yaw_rate", "turnrate angularz angularvelocity | omega w wz", TURN_RATES, "values"),
    Column("sigma", f"{_SIGMA_WORDS} {_sigma_of('speed v xy')} | sigmax", SPEEDS, "sigma"),
    Column("sigma_yaw", _sigma_of("yaw yawrate"), TURN_RATES, "sigma"),
)


def _axes(letter: str, words: str, units: Units) -> tuple[Column, ...]:
    aliases = {axis: " ".join(f"{w}{axis} {axis}{w}" for w in words.split()) for axis in LOCAL}
    return tuple(Column(letter + axis, aliases[axis], units, "values") for axis in LOCAL)


_IMU = (
    *_axes("a", "acc accel acceleration accelerometer linearacceleration", ACCELERATIONS),
    *_axes("g", "gyr gyro gyroscope angularvelocity omega w", TURN_RATES),
    Column("sigma_a", f"{_sigma_of('a acc accel')} | sigmaax", ACCELERATIONS, "sigma"),
    Column("sigma_g", f"{_sigma_of('g gyr gyro')} | sigmagx", TURN_RATES, "sigma"),
)

_LOG = (
    Spec(
        "stations",
        (_STATION, *_POSITION, _SIGMA, Column("sigma_relative")),
        (_form("id,x,y,z"), _form("id,x,y")),
        "setup",
        in_world=True,
        file_words="station|anchor|beacon",
        other_names=("anchors",),
        row="station",
    ),
    Spec(
        "radios",
        (
            Column("id", f"{_with_id('radio')} | {_with_id(f'{_STATIONS} {_MOVERS}')} name", None),
            Column("offset", "bias rangeoffset rangebias"),
            _SIGMA,
        ),
        (_form("id,offset"),),
        "setup",
        skip_unfit=True,
        file_words="radios",
        row="radio",
    ),
    Spec(
        "ranges",
        (_TIME, _FROM, _TO, _RANGE, _SIGMA),
        (_form("time,from,to,range"),),
        "measurement",
        Ranges,
        adds_vehicles=True,
        file_words="range|distance",
        row="range",
    ),
    Spec(
        "fixes",
        (_TIME, _VEHICLE, *_POSITION, *_POSITION_SIGMAS),
        (_form("time,vehicle,x,y,z"), _form("time,vehicle,x,y", "these are horizontal fixes")),
        "measurement",
        Fixes,
        in_world=True,
        adds_vehicles=True,
        file_words="fix|gps|gnss",
        row="fix",
    ),
    Spec(
        "heights",
        (
            _TIME,
            _VEHICLE,
            replace(_Z, array="z"),
            Column("sigma", f"{_SIGMA_WORDS} | {_SIGMA_Z}", array="sigma"),
        ),
        (_form("time,vehicle,z"),),
        "measurement",
        Heights,
        skip_unfit=True,
        file_words="height|baro|altimet",
        row="height",
    ),
    Spec(
        "tdoa",
        (
            _TIME,
            _VEHICLE,
            Column("a", "stationa anchora ida station1 anchor1 id1 | reference", None, "a"),
            Column("b", "stationb anchorb idb station2 anchor2 id2", None, "b"),
            Column("difference", "diff rangedifference distancediff tdoa", array="difference"),
            _SIGMA,
        ),
        (_form("time,vehicle,a,b,difference"),),
        "measurement",
        Tdoa,
        adds_vehicles=True,
        skip_unfit=True,
        file_words="tdoa",
        row="difference",
    ),
    Spec(
        "odometry",
        (_TIME, _VEHICLE, *_ODOMETRY),
        tuple(_form(f"time,vehicle,{rest}") for rest in ("x,y,z,yaw", "x,y,yaw", "speed,yaw_rate")),
        "measurement",
        Reckoning,
        skip_unfit=True,
        mixes_forms=True,
        file_words="odom",
        row="odometry row",
    ),
    Spec(
        "imu",
        (_TIME, _VEHICLE, *_IMU),
        (_form("time,vehicle,ax,ay,az,gx,gy,gz"),),
        "measurement",
        Reckoning,
        skip_unfit=True,
        file_words="imu|inertial",
        row="IMU sample",
    ),
    Spec(
        "antennas",
        (
            Column("id", f"{_with_id('antenna radio')} | {_with_id('tag')} name", None),
            Column("vehicle", _with_id("vehicle robot drone uav rover car body"), None),
            *_BODY,
        ),
        (_form("id,vehicle,x,y,z"),),
        "setup",
        skip_unfit=True,
        file_words="antenna",
        row="antenna",
    ),
    Spec(
        "starts",
        (_VEHICLE, *_POSITION, _SIGMA),
        (_form("vehicle,x,y,z,sigma"),),
        "setup",
        Starts,
        in_world=True,
        file_words="start",
        row="start",
    ),
    Spec(
        "truth",
        (_TIME, _VEHICLE, *_POSITION, _YAW),
        (_form("time,vehicle,x,y,z"), _form("time,vehicle,x,y", "only horizontal errors count")),
        "reference",
        in_world=True,
        row="true position",
    ),
)
_TRACKS = Spec(
    "tracks",
    (
        *(_TIME, _VEHICLE, *_POSITION),
        *(Column(name, units={}) for name in (*VELOCITY, *COVARIANCE)),
        Column("status", units=None),
        *_GEODETIC,
        *(Column(name, units=RADIANS) for name in HEADING),
    ),
    (_form("time,vehicle,x,y,z"),),
    "reference",
)

TABLES = {spec.name: spec for spec in _LOG}  # those of a log
SPECS = TABLES | {"tracks": _TRACKS}
MEASUREMENTS = tuple(spec.name for spec in _LOG if spec.role == "measurement")
TEXT = frozenset(c.name for spec in SPECS.values() for c in spec.by_name.values() if c.is_text)
AS_GEODETIC = dict(zip(LOCAL, GEODETIC, strict=True))
