"""Read the polygons of a GeoJSON file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rag_ros.inputs.areas.projection import Points, Projection
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.documents import MAX_DEPTH, TOO_DEEP, parse_json
from rag_ros.inputs.reading.node import DECIMAL_COMMA, Node
from rag_ros.inputs.reading.text import MEGABYTE, decode, read_bytes

MAX_GEOJSON_BYTES = 8 * MEGABYTE
SUFFIXES = (".geojson", ".json")

_NO_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPolygon", "Polygon")


class Outline(NamedTuple):
    """One polygon in the file's coordinates: its outer ring, then its holes."""

    node: Node
    rings: list[Points]
    properties: dict[str, Node]

    def polygon(self, projection: Projection) -> Any:
        """Return the shapely polygon in the map frame."""
        from shapely.geometry import Polygon
        from shapely.ops import unary_union
        from shapely.validation import explain_validity

        shapes = [Polygon(projection(ring)) for ring in self.rings]
        for shape, ring in zip(shapes, self.rings, strict=True):
            if not shape.is_valid:
                self.node.fail(
                    f"a ring crosses itself or has no area ({explain_validity(Polygon(ring))}); "
                    "list its corners in order around it"
                )
        if not all(shapes[0].intersects(hole) for hole in shapes[1:]):
            self.node.fail("a hole lies outside the first ring; use a MultiPolygon for two areas")
        # Subtracting forgives holes that touch each other or the edge, as drawn ones do.
        polygon = shapes[0].difference(unary_union(shapes[1:])) if shapes[1:] else shapes[0]
        if polygon.is_empty:
            self.node.fail("the holes leave nothing; the outer ring must come first")
        return polygon


class GeoJson(NamedTuple):
    """A file's polygons."""

    root: Node
    outlines: list[Outline]

    @property
    def points(self) -> Points:
        """Every corner."""
        return np.vstack([ring for outline in self.outlines for ring in outline.rings])


def read_geojson(path: Path) -> GeoJson:
    """Read all polygons; points and lines are passed over with a note."""
    text = decode(read_bytes(path, MAX_GEOJSON_BYTES), str(path), lenient=True)
    root = parse_json(text, str(path))
    if not root.is_mapping:
        root.expected("a GeoJSON object")
    skipped: list[Node] = []
    outlines = list(_outlines(root, {}, skipped, 1))
    if not outlines:
        root.fail("holds no Polygon or MultiPolygon; draw the area as a polygon, not as lines")
    if skipped:
        skipped[0].note(f"passing over points and lines ({len(skipped)}); only polygons count")
    return GeoJson(root, outlines)


def _outlines(
    node: Node, properties: dict[str, Node], skipped: list[Node], depth: int
) -> Iterator[Outline]:
    if depth > MAX_DEPTH:
        node.fail(TOO_DEEP)
    if node.value is None:
        return
    entries = node.entries()
    kind = values.Choice(_TYPES + _NO_AREA)(node.need("type", '"Polygon"'))
    children = []
    if kind == "FeatureCollection":
        children = node.need("features", "[...]").items()
    elif kind == "GeometryCollection":
        children = node.need("geometries", "[...]").items()
    elif kind == "Feature":
        given = entries.get("properties")
        properties = given.entries() if given and given.is_mapping else {}
        children = [node.need("geometry", "{...}")]
    elif kind in _NO_AREA:
        skipped.append(node)
    else:
        coordinates = node.need("coordinates", "[[[0, 0], [9, 0], [9, 9], [0, 0]]]")
        for polygon in coordinates.items() if kind == "MultiPolygon" else [coordinates]:
            if rings := [_ring(ring) for ring in polygon.items("a list of rings")]:
                yield Outline(polygon, rings, properties)
    for child in children:
        yield from _outlines(child, properties, skipped, depth + 1)


def _ring(node: Node) -> Points:
    """Read a ring, closed or not, dropping heights."""
    points: Points = np.empty(0)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if all(type(number) in (int, float) for position in node.value for number in position):
            points = np.array(node.value, float)
    if points.shape[1:] not in ((2,), (3,)) or not (abs(points) <= values.MAX_COORDINATE).all():
        points = _ring_slowly(node)  # quoted numbers, or a fault to point at
    if len(np.unique(points[:, :2], axis=0)) < 3:
        node.fail("a ring needs at least three different corners")
    return points[:, :2]


def _ring_slowly(node: Node) -> Points:
    points = []
    positions = node.items("a ring: a list of positions")
    for position in positions:
        x, y, *_ = values.row(position, "a position [x, y] inside a ring, as in [[[x, y]]]", 2, 3)
        points.append((values.coordinate(x), values.coordinate(y)))
        if len(position.value) != len(positions[0].value):
            position.fail(f"positions differ in length; one may have {DECIMAL_COMMA}")
    return np.array(points, float).reshape(-1, 2)
