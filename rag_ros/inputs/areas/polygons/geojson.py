"""Read the polygons of GeoJSON."""

from __future__ import annotations

from collections.abc import Iterator

from rag_ros.inputs.areas import systems
from rag_ros.inputs.areas.formats import OGR2OGR
from rag_ros.inputs.areas.polygons.outlines import Outline, PolygonFile, collect, read_ring
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.documents import MAX_DEPTH, TOO_DEEP
from rag_ros.inputs.reading.node import Node

_NO_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPolygon", "Polygon")


def read_geojson(root: Node) -> PolygonFile:
    """Read all polygons, and the `crs` member of the format's first edition."""
    if not root.is_mapping:
        root.expected("a GeoJSON object")
    if root.value.get("type") == "Topology":
        root.fail(f"this is TopoJSON, which is not read; {OGR2OGR}")
    if "type" not in root.value and root.value.keys() & {"geometryType", "spatialReference"}:
        root.fail(f"this is Esri JSON, which is not read; {OGR2OGR}")
    skipped: list[Node] = []
    outlines = list(_outlines(root, {}, skipped, 1))
    crs = root.entries().get("crs")
    return collect(root, outlines, skipped, systems.named(crs) if crs and crs.value else None)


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
            if rings := [read_ring(ring) for ring in polygon.items("a list of rings")]:
                yield Outline(polygon, rings, properties)
    for child in children:
        yield from _outlines(child, properties, skipped, depth + 1)
