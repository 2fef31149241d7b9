"""Turn GeoJSON polygons into an area."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rag_ros.inputs.areas import limits, raster
from rag_ros.inputs.areas.geojson import GeoJson, read_geojson
from rag_ros.inputs.areas.projection import Projection, could_be_degrees, span, unwrapped
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node
from rag_ros.model.area import Area

GEOJSON_KEYS = ("units", "resolution", "zero_at")

_UNITS = "`units: meters` or `units: degrees` under `map:`, or --map-units"
_LONGITUDE_LATITUDE = r"CRS84|\b(4326|4258|4269)\b"
_WEB_MERCATOR = r"\b(3857|900913)\b"


def read_survey(path: Path, entries: Mapping[str, Node]) -> tuple[Area, Projection]:
    """Read an area: outside its outer rings is wall and no-fly, and holes are walls."""
    from shapely.geometry import Polygon
    from shapely.ops import unary_union

    file = read_geojson(path)
    projection = _projection(file, entries)
    points = projection(file.points)
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    ground = unary_union([outline.polygon(projection) for outline in file.outlines])
    width, height = east - west, north - south
    limits.check_extent(path, width, height)
    given = entries.get("resolution")
    resolution = limits.resolution(given) if given else raster.choose_resolution(width, height)
    area = Area(width, height, resolution, (west, south, 0.0))
    rows, columns = raster.shape_of(area)
    limits.check_pixels(given.where if given else path, columns, rows)
    walls = ~raster.fill(ground, area, spread=-1)
    if walls.all():
        file.root.fail(f"no pixel of {resolution:g} m fits in its polygons; set a finer resolution")
    air = unary_union([Polygon(projection(outline.rings[0])) for outline in file.outlines])
    area = replace(
        area,
        width=columns * resolution,
        height=rows * resolution,
        walls=walls,
        no_fly=~raster.fill(air, area, spread=-1),
    )
    limits.check_extent(path, area.width, area.height)
    return area, projection


def _projection(file: GeoJson, entries: Mapping[str, Node]) -> Projection:
    degrees = _in_degrees(file, entries.get("units"))
    points, zero = file.points, (0.0, 0.0)
    if degrees:
        check_degrees(file)
        points = unwrapped(points)
        zero = float(points[:, 0].min()), float(points[:, 1].min())
    if "zero_at" in entries:
        given = values.point(entries["zero_at"])
        if (
            degrees
            and max(abs((given[0] - zero[0] + 180) % 360 - 180), abs(given[1] - zero[1])) > 1
        ):
            entries["zero_at"].fail(
                f"is far from the area, at [{zero[0]:.6f}, {zero[1]:.6f}]; longitude comes first"
            )
        zero = given
    return Projection(degrees, zero)


def check_degrees(file: GeoJson) -> None:
    """Refuse coordinates that cannot be an area's longitudes and latitudes."""
    if not could_be_degrees(file.points):
        file.root.fail(
            "positions in degrees are [longitude, latitude], within 180 and 90, but these are "
            "not; swap them, or set the map's units to meters"
        )
    if (size := span(unwrapped(file.points))) > 20:
        file.root.fail(f"spans {size:g} degrees; crop it, or set the map's units to meters")


def _in_degrees(file: GeoJson, units: Node | None) -> bool:
    """Take the units as stated; else take the only ones that fit, and say so."""
    crs = file.root.entries().get("crs")
    system = str(crs.value) if crs else ""
    if crs and re.search(_WEB_MERCATOR, system):
        crs.fail("Web Mercator stretches distances; export the file as WGS 84 (EPSG:4326)")
    if units:
        return values.Choice(("meters", "degrees"))(units) == "degrees"
    if re.search(_LONGITUDE_LATITUDE, system):
        return True
    # No area is under 0.5 m across, and 2 degrees are far past the limit on a map's side.
    points = file.points
    degrees = min(span(points), span(unwrapped(points))) < 0.5
    if could_be_degrees(points) and not degrees and span(points) < 2:
        file.root.fail(f"its coordinates could be meters or degrees; say which with {_UNITS}")
    if degrees:
        check_degrees(file)
    reading = "longitude and latitude" if degrees else "meters"
    file.root.note(f"reading the coordinates as {reading}, by their size; confirm with {_UNITS}")
    return degrees
