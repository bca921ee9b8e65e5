"""Files of any supported format, told apart by their content."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._errors import InputError
from .._log.cells import identifier
from .._log.sheet import Ids, Sheet, listed
from .._log.spec import TABLES
from . import les, nmea, ros, rtklib
from .csv_header import locate_header
from .csv_reader import read_csv
from .ros_files import read_bag, read_rostopic
from .text import blocks, decoded


@dataclass(frozen=True)
class Hints:
    """What the files themselves may not say."""

    vehicle: str | None = None
    ids: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by topic, or by file's stem
    rate: float | None = None
    start: float = 0.0
    encoding: str | None = None


def stem(path: Path) -> str:
    return identifier(Path(re.sub(r"(?i)\.gz$", "", path.name)).stem)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").exists()
    return path.suffix.lower() in (".bag", ".db3", ".mcap") or path.name == "metadata.yaml"


def _csv_kind(path: Path, block: bytes) -> str:
    kinds = ["ranges", "fixes", "starts", "stations"]
    # A newer table's few columns would fit much else, so its file must be named for it.
    for spec in TABLES.values():
        if spec.skip_unfit and re.search(spec.file_words, stem(path), re.IGNORECASE):
            kinds.insert(2, spec.name)
    if re.search(r"truth|mocap|(\b|_)gt(\b|_)", stem(path), re.IGNORECASE):
        kinds.insert(0, "truth")
    if re.search(r"station|anchor", stem(path), re.IGNORECASE):
        kinds.insert(0, "stations")
    lacks = {kind: locate_header(block, kind)[2] for kind in kinds} if block else {}
    if not lacks or min(lacks.values()) > 2:
        raise InputError(
            f"{path}: the format is not known. Supported are ROS bags, rostopic CSV, NMEA, "
            "RTKLIB .pos, DWM1001 `les` output, and CSV with a header such as time,from,to,range."
        )
    return min(lacks, key=lacks.__getitem__)


def _read_file(path: Path, hints: Hints) -> list[Sheet] | ros.Topic:
    block = next(blocks(path), b"")[:1_000_000]
    head = decoded(block)
    given = hints.ids.get(stem(path))
    vehicle = given[0] if given else hints.vehicle or stem(path)
    if re.search(r"(?im)^(?=.*%time\b).*\bfield\.", head[:20_000]):
        return read_rostopic(path)
    if nmea.SENTENCE.search(head) or path.suffix.lower() == ".nmea":
        return [nmea.read_nmea(path, vehicle)]
    if rtklib.HEADER.search(head) or path.suffix.lower() == ".pos":
        return [rtklib.read_pos(path, vehicle)]
    if les.RANGE.search(head):
        return les.read_les(path, vehicle, hints.rate, hints.start)
    owner = given[0] if given else hints.vehicle
    return [read_csv(path, _csv_kind(path, block), hints.encoding, owner)]


def read_sources(paths: Sequence[Path], hints: Hints) -> list[Sheet]:
    sheets, topics = [], []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        if is_bag(path):
            topics += read_bag(path, hints.ids)
        elif path.is_dir():
            raise InputError(f"{path}: this folder is not a ROS 2 bag. Name the files in it.")
        elif isinstance(found := _read_file(path, hints), ros.Topic):
            topics.append(found)
        else:
            sheets += found
    known = [*(topic.name for topic in topics), *map(stem, paths)]
    if strange := [name for name in hints.ids if name not in known]:
        raise InputError(f"--ids names {listed(strange)}, but there are only {listed(known, 12)}.")
    return sheets + ros.to_sheets(topics, hints.ids, hints.vehicle)


def rename(sheets: Sequence[Sheet], names: Mapping[str, str]) -> None:
    seen: set[str] = set()
    for sheet in sheets:
        for column, ids in sheet.columns.items():
            if isinstance(ids, Ids):
                seen |= ids.present()
                sheet.columns[column] = Ids.of(names.get(n, n) for n in ids.names)[ids.codes]
    if strange := [name for name in names if name not in seen]:
        raise InputError(
            f"--rename names {listed(strange)}, but the ids are {listed(sorted(seen), 12)}."
        )
