"""What the name of a file or a topic says about its content."""

import re
from pathlib import Path

from .._log.cells import identifier

_TRUTH = re.compile(r"truth|\bgt\b|mocap|vicon|optitrack|qualisys|vrpn|leica|natnet")
_FILTERED = re.compile(
    r"estimat|filter|fus(ed|ion)|smooth|\b[eu]kf\d?\b|kalman|amcl|slam|goal|setpoint|initialpose"
    r"|local position|global position global"
)
_POSE = re.compile(r"\b(odom|odometry|poses?|vio|tracks|traj|trajectory)\b")
_RADIO = re.compile(r"uwb|dwm|dw[13]000|decawave|qorvo|anchor|beacon|pozyx|linktrack|twr|radio")
_RANGEFINDER = re.compile(
    r"sonar|ultraso|infrared|laser|lidar|rangefinder|altimeter|\bir\b|distance sensor|cliff"
    r"|proximity|tofsense|vl53"
)
# Parts of a name that say what it carries, and not whose it is.
_GENERIC = re.compile(
    r"((uwb|tof|twr|ranges?|ranging|distances?|dist|data|raw|to|from|sensors?|gps|gnss|fix|navsat"
    r"|navsatfix|ublox|mavros|global|local|position|pose|point|transform|stamped|odom|odometry"
    r"|ground|truth|gt|mocap|vicon|optitrack|qualisys|vrpn|client|node|rostopic|filtered|custom"
    r"|nlink|linktrack|nodeframe\d|tagframe\d|pozyx|device|imu|wheels?|twist|velocity)(?:[_\-]|$))+",
    re.IGNORECASE,
)


def _words(name: str) -> str:
    return re.sub(r"_slash_|[\W_]+", " ", name.casefold())


def says_truth(name: str) -> bool:
    return bool(_TRUTH.search(_words(name)))


def says_reference(name: str) -> bool:
    """Whether it calls itself the truth, and not only by a maker, who may build receivers too."""
    return bool(re.search(r"truth|\bgt\b", _words(name)))


def says_filtered(name: str) -> bool:
    """Whether it is the output of another estimator, or a command."""
    return bool(_FILTERED.search(_words(name).replace("unfilter", "")))


def says_odometry(name: str) -> bool:
    """Whether it is a vehicle's own reckoning of its motion, and no command."""
    words = _words(name)
    commands = re.search(r"\b(cmd|command|ref|reference|desired|target|teleop)\b", words)
    return bool(re.search(r"odom|wheel|encoder|\b(vio|vo|twist)\b", words)) and not commands


def says_pose(name: str) -> bool:
    return bool(_POSE.search(_words(name)))


def says_radio(name: str) -> bool:
    return bool(_RADIO.search(_words(name)))


def says_rangefinder(name: str) -> bool:
    return bool(_RANGEFINDER.search(_words(name)))


def is_generic(name: str) -> bool:
    return bool(_GENERIC.fullmatch(name))


def owners(topic: str) -> list[str]:
    """The parts of a topic's name that may be ids."""
    return [part for part in re.split(r"/|_slash_|_to_", topic) if part and not is_generic(part)]


def stem(path: Path) -> str:
    return identifier(Path(re.sub(r"(?i)\.gz$", "", path.name)).stem)


def suffix(path: Path) -> str:
    """The extension in lower case, under any .gz."""
    return Path(path.name.casefold().removesuffix(".gz")).suffix


def keys_of_file(path: Path) -> tuple[str, ...]:
    """The names by which a flag may refer to a file."""
    return str(path), path.name, path.name.removesuffix(".gz"), stem(path)
