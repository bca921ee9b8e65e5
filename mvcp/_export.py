"""The formats that also show a run's log, which this module adds to the table of writers."""

from collections.abc import Iterable
from pathlib import Path
from typing import cast

from ._atomic import Create, atomic_files
from ._errors import InputError, require
from ._io.mcap import write_mcap
from ._io.tracks import WRITERS, Writer, check_format, write_tracks
from ._report.evidence import evidence_of
from ._report.floor_plan import FloorPlan
from ._report.page import report_page
from ._track_table import TrackTable


def _write_report(
    pieces: Iterable[TrackTable], path: Path, create: Create, floor_plan: FloorPlan | None = None
) -> list[Path]:
    (tracks,) = pieces  # a long run brings its own evidence
    evidence = evidence_of(tracks)
    with create(path) as stream:
        stream.write(report_page(path.stem, evidence, floor_plan))
    return [path]


def _write_mcap(pieces: Iterable[TrackTable], path: Path, create: Create) -> list[Path]:
    with create(path) as stream:
        write_mcap(pieces, stream)
    return [path]


WRITERS.update({".mcap": cast(Writer, _write_mcap), ".html": cast(Writer, _write_report)})


def check_extras(paths: Iterable[Path]) -> None:
    """Raise the error that writing would, so that it need not come after a long run."""
    if any(path.suffix.lower() == ".mcap" for path in paths):
        require("rosbags", "ros")


def save_tracks(tracks: TrackTable, path: Path, floor_plan: FloorPlan | None) -> None:
    with atomic_files() as create:
        if floor_plan is None:
            check_format(path, has_origin=tracks.origin is not None)
            write_tracks([tracks], path, create)
        elif path.suffix.lower() == ".html":
            _write_report([tracks], path, create, floor_plan)
        else:
            raise InputError(f"{path}: only the report, a .html file, takes a floor plan")
