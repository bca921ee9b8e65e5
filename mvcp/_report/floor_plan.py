"""An image of the site, to draw under a map."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from .._errors import InputError

Extent = tuple[float, float, float, float]  # x min, x max, y min, y max
MOST_BYTES = 30_000_000
SVG = "image/svg+xml"


@dataclass(frozen=True)
class FloorPlan:
    """An image file's content, with x to the right and y up, and where its edges lie."""

    name: str
    media_type: str
    content: bytes = field(repr=False)
    extent: Extent

    def data_url(self) -> str:
        return f"data:{self.media_type};base64,{base64.b64encode(self.content).decode()}"


def checked_extent(name: str, extent: Sequence[float]) -> Extent:
    problem = f"{name} is four numbers, XMIN,XMAX,YMIN,YMAX, each min below its max, not {extent!r}"
    try:
        left, right, bottom, top = map(float, extent)
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if not (0 < right - left < math.inf and 0 < top - bottom < math.inf):
        raise InputError(problem)
    return left, right, bottom, top


def _media_type(content: bytes) -> str | None:
    if content.startswith(b"\x89PNG\r\n\x1a\n"):
        return "image/png"
    if content.startswith(b"\xff\xd8\xff"):
        return "image/jpeg"
    if content.startswith(b"RIFF") and content[8:12] == b"WEBP":
        return "image/webp"
    return SVG if b"<svg" in content[:4096] else None


def read_floor_plan(
    image: str | PathLike[str] | None, extent: Sequence[float] | None
) -> FloorPlan | None:
    """None if neither is given."""
    if image is None and extent is None:
        return None
    if image is None or extent is None:
        raise InputError(
            "a floor plan takes both an image (--floor-plan) and the place of its edges "
            "(--floor-extent XMIN,XMAX,YMIN,YMAX)"
        )
    edges = checked_extent("the floor plan's extent", extent)
    with Path(image).open("rb") as stream:
        content = stream.read(MOST_BYTES + 1)
    if not (media_type := _media_type(content)):
        raise InputError(f"{image}: a floor plan is a PNG, JPEG, WebP or SVG image. Convert it.")
    if len(content) > MOST_BYTES:
        raise InputError(f"{image}: the image is over {MOST_BYTES / 1e6:g} MB. Scale it down.")
    return FloorPlan(str(image), media_type, content, edges)
