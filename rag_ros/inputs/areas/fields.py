"""Turn a file's polygons into an area."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rag_ros.inputs.areas import limits, raster
from rag_ros.inputs.areas.polygons.files import needing_libraries, read_polygons
from rag_ros.inputs.areas.polygons.outlines import PolygonFile
from rag_ros.inputs.areas.projection import Projection, for_map
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node
from rag_ros.model.area import Area, Mask

FIELD_KEYS = ("units", "resolution", "zero_at", "transit")

_transit = values.Number(0, limits.MAX_SIDE / 2)


def read_field(path: Path, kind: str, entries: Mapping[str, Node]) -> tuple[Area, Projection]:
    """Read an area: all but its polygons is wall, and past `transit` from their edge no-fly."""
    with needing_libraries(path):
        file = read_polygons(path, kind)
        file.need_outlines()
        projection = for_map(file.root, file.points, file.system, entries)
        area = _paint(file, projection, entries)
        return replace(area, georeference=projection.georeference), projection


def fenced_off(file: PolygonFile, projection: Projection, area: Area) -> Mask:
    """Return the pixels in any exclusion fence, or outside any inclusion fence."""
    from shapely.ops import unary_union

    keep_out = unary_union([fence.polygon(projection) for fence in file.keep_out])
    closed = raster.fill(keep_out, area, spread=1)
    if file.keep_in:
        allowed, *others = (fence.polygon(projection) for fence in file.keep_in)
        for other in others:
            allowed = allowed.intersection(other)
        closed |= ~raster.fill(allowed, area, spread=-1)
    return closed


def _paint(file: PolygonFile, projection: Projection, entries: Mapping[str, Node]) -> Area:
    from shapely.ops import unary_union

    transit = _transit(entries["transit"]) if "transit" in entries else 0.0
    ground = file.region(projection)
    area = _frame(file, projection, entries, transit)
    walls = ~raster.fill(ground, area, spread=-1)
    if walls.all():
        file.root.fail(
            f"no pixel of {area.resolution:g} m fits in its polygons; set a finer resolution"
        )
    air = unary_union([outline.filled(projection) for outline in file.outlines])
    outside = ~raster.fill(air.buffer(transit) if transit else air, area, spread=-1)
    if not (file.keep_in or file.keep_out):
        return replace(area, walls=walls, no_fly=outside, outside=outside)
    fenced = fenced_off(file, projection, area)
    if (walls | fenced).all():
        file.root.fail("its fences close the whole area; robots stay in every inclusion fence")
    if lost := np.count_nonzero(fenced & ~walls) * area.resolution**2:
        file.root.note(f"its fences close {lost:,.0f} m² of the area, which is not to be covered")
    return replace(area, walls=walls | fenced, no_fly=outside | fenced, outside=outside & ~fenced)


def _frame(
    file: PolygonFile, projection: Projection, entries: Mapping[str, Node], transit: float
) -> Area:
    """Return the rectangle of whole pixels around the polygons and their transit."""
    points = projection(file.points)
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    width, height = east - west, north - south
    limits.check_extent(file.root.where, width, height)
    given = entries.get("resolution")
    resolution = limits.resolution(given) if given else raster.choose_resolution(width, height)
    wide, high = width + 2 * transit, height + 2 * transit
    if not given and wide * high / resolution**2 > limits.MAX_PIXELS / 2:
        resolution = raster.choose_resolution(wide, high)
    # The border is whole pixels, so that the field's own are the same with any transit.
    border = math.ceil(transit / resolution - 1e-6)
    rows, columns = (n + 2 * border for n in raster.shape_of(Area(width, height, resolution)))
    limits.check_pixels((given or file.root).where, columns, rows)
    origin = west - border * resolution, south - border * resolution, 0.0
    area = Area(columns * resolution, rows * resolution, resolution, origin)
    limits.check_extent(entries.get("transit", file.root).where, area.width, area.height)
    return area
