"""What every format is read into: checked polygons, in the file's own coordinates."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rag_ros.inputs.areas.projection import Projection
from rag_ros.inputs.areas.systems import Points
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import DECIMAL_COMMA, Node, quote
from rag_ros.inputs.reading.text import MEGABYTE

MAX_FILE_BYTES = 8 * MEGABYTE
WEIGHT_KEYS = ("weight", "priority")


class Outline(NamedTuple):
    """One polygon: its outer ring, then its holes."""

    node: Node
    rings: list[Points]
    properties: Mapping[str, Node]

    def polygon(self, projection: Projection) -> Any:
        """Return the shapely region in the map frame."""
        from shapely.ops import unary_union

        outer, *holes = (self._inside(ring, projection) for ring in self.rings)
        if not all(outer.intersects(hole) for hole in holes):
            self.node.fail("a hole lies outside the first ring; use a MultiPolygon for two areas")
        # Subtracting forgives holes that touch each other or the edge, as drawn ones do.
        polygon = outer.difference(unary_union(holes)) if holes else outer
        if polygon.is_empty:
            self.node.fail("the holes leave nothing; the outer ring must come first")
        return polygon

    def filled(self, projection: Projection) -> Any:
        """Return the region with its holes filled in."""
        return self._inside(self.rings[0], projection)

    def _inside(self, ring: Points, projection: Projection) -> Any:
        from shapely.geometry import Polygon
        from shapely.validation import explain_validity

        points = projection(ring)
        if not np.isfinite(points).all():
            self.node.fail("lies far from the map; check its coordinates, and their order")
        shape = Polygon(points)
        if shape.is_valid:
            return shape
        # A ring that only touches itself, as shapefiles allow, keeps its area when mended.
        mended = shape.buffer(0)
        if abs(mended.area - shape.area) >= 1e-9 * shape.area:
            self.node.fail(
                f"a ring crosses itself or has no area ({explain_validity(Polygon(ring))}); "
                "list its corners in order around it"
            )
        return mended


@dataclass(frozen=True, kw_only=True)
class PolygonFile:
    """A file's polygons, with x or longitude first."""

    root: Node
    outlines: Sequence[Outline]
    system: str | None = None  # the coordinate system, if the file tells it
    keep_in: Sequence[Outline] = ()  # fences
    keep_out: Sequence[Outline] = ()

    @property
    def points(self) -> Points:
        """Every corner of the outlines, or of the fences if it has only those."""
        outlines = self.outlines or self.keep_out
        return np.vstack([ring for outline in outlines for ring in outline.rings])

    def region(self, projection: Projection) -> Any:
        """Return the union of the outlines in the map frame."""
        from shapely.ops import unary_union

        return unary_union([outline.polygon(projection) for outline in self.outlines])

    def need_outlines(self) -> None:
        """Refuse a plan that only says where not to go."""
        if not self.outlines:
            self.root.fail("holds only exclusion fences; add a survey, or give it as `no_fly`")


def collect(
    root: Node, outlines: Sequence[Outline], skipped: Sequence[Node], system: str | None
) -> PolygonFile:
    """Return a file that holds a polygon; its `skipped` points and lines get a note."""
    if not outlines:
        root.fail("holds no Polygon or MultiPolygon; draw the area as a polygon, not as lines")
    if skipped:
        skipped[0].note(f"passing over points and lines ({len(skipped)}); only polygons count")
    return PolygonFile(root=root, outlines=outlines, system=system)


def outline_of(node: Node, rings: Sequence[Any], properties: Mapping[str, Node]) -> Outline:
    """Check the rings that a library has read at `node`."""
    flat = ([position[:2] for position in ring] for ring in rings)
    return Outline(node, [read_ring(replace(node, value=ring)) for ring in flat], properties)


def read_ring(node: Node) -> Points:
    """Read a list of positions, closed or not, dropping heights."""
    points: Points = np.empty(0)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if all(type(number) in (int, float) for position in node.value for number in position):
            points = np.array(node.value, float)
    if points.shape[1:] not in ((2,), (3,)) or not (abs(points) <= values.MAX_COORDINATE).all():
        points = _read_ring_slowly(node)  # quoted numbers, or a fault to point at
    if len(np.unique(points[:, :2], axis=0)) < 3:
        node.fail("a ring needs at least three different corners")
    return points[:, :2]


def _read_ring_slowly(node: Node) -> Points:
    points = []
    positions = node.items("a ring: a list of positions")
    for position in positions:
        x, y, *_ = values.row(position, "a position [x, y] inside a ring, as in [[[x, y]]]", 2, 3)
        points.append((values.coordinate(x), values.coordinate(y)))
        if len(position.value) != len(positions[0].value):
            position.fail(f"positions differ in length; one may have {DECIMAL_COMMA}")
    return np.array(points, float).reshape(-1, 2)


def read_numbers(node: Node, words: Sequence[str]) -> list[float]:
    """Read the words of a text as coordinates."""
    with contextlib.suppress(ValueError):
        numbers = [float(word) for word in words]
        if all(abs(number) <= values.MAX_COORDINATE for number in numbers):
            return numbers
    return [values.coordinate(replace(node, value=word)) for word in words]


def read_tuples(node: Node) -> list[list[float]]:
    """Read text of the form `x,y x,y` or `x,y,z x,y,z`, as KML and GML write it."""
    positions = []
    for written in re.sub(" ?, ?", ",", " ".join(node.value.split())).split():
        words = written.split(",")
        if len(words) not in (2, 3):
            hint = f"; it may have {DECIMAL_COMMA}" if len(words) > 3 else ""
            node.fail(f"expected x,y or x,y,z with spaces between, not {quote(written)}{hint}")
        positions.append(read_numbers(node, words))
    return positions
