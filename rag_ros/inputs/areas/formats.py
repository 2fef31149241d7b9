"""Tell what format a map or a layer is in, and how to convert those that are not read."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from rag_ros.core.errors import InputError
from rag_ros.inputs.areas import pictures

READABLE = (
    "a Nav2 map, a picture, a MovingAI grid, GeoJSON, KML, KMZ, GML, WKT, a QGroundControl plan "
    "or a shapefile"
)
BY_SUFFIX = {
    **dict.fromkeys(pictures.SUFFIXES, "picture"),
    **dict.fromkeys((".yaml", ".yml"), "nav2"),
    ".map": "grid",
    **dict.fromkeys((".geojson", ".json", ".plan"), "json"),
    **dict.fromkeys((".kml", ".gml", ".xml"), "xml"),
    **dict.fromkeys((".kmz", ".zip"), "zip"),
    **dict.fromkeys((".wkt", ".ewkt"), "wkt"),
    ".shp": "shapefile",
}
OGR2OGR = "convert it with `ogr2ogr field.geojson FILE`, or export it as GeoJSON from QGIS"

_BY_OPENING = {
    r"<": "xml",
    r"PK\x03\x04": "zip",
    r"type\s+octile": "grid",
    r"(SRID=\d+;\s*)?(MULTIPOLYGON|POLYGON|GEOMETRYCOLLECTION)[\sZM]*\(": "wkt",
    r'\{(?!.*"image").*"(type|fileType)"\s*:': "json",
}
_SAVE = "load it there, and save it with `ros2 run nav2_map_server map_saver_cli -f map`"
_DRAW = "export the plan as PNG, and give its scale with --map-resolution"
_OTHERS = (
    (".gpkg", "a GeoPackage", OGR2OGR),
    (".gdb", "an Esri geodatabase", OGR2OGR),
    (".sqlite", "an SQLite database", OGR2OGR),
    (".fgb", "FlatGeobuf", OGR2OGR),
    (".parquet .geoparquet", "GeoParquet", OGR2OGR),
    (".topojson", "TopoJSON", OGR2OGR),
    (".geojsonl .geojsons .ndjson", "a GeoJSON sequence", OGR2OGR),
    (".tab .mif .mid", "a MapInfo table", OGR2OGR),
    (".dxf", "a CAD drawing", f"{OGR2OGR}; or {_DRAW}"),
    (".dwg .dgn", "a CAD drawing", _DRAW),
    (".svg .pdf .eps", "a drawing", _DRAW),
    (".heic .avif .jp2 .xcf .psd .tga", "a kind of picture", "save it as PNG"),
    (".osm .pbf", "OpenStreetMap data", "run `ogr2ogr field.geojson FILE multipolygons`"),
    (".gpx", "a GPS track", "make a polygon of it with Lines to Polygons in QGIS; save as GeoJSON"),
    (
        ".csv .tsv .xlsx .ods .poly .fen",
        "a table",
        "write its corners in a .wkt file, x or longitude first: POLYGON ((0 0, 9 0, 9 9, 0 0))",
    ),
    (".waypoints .mission", "a list of waypoints", "save a survey in QGroundControl as .plan"),
    (".shx .dbf .prj .cpg", "a part of a shapefile", "name the .shp file beside it"),
    (".qgs .qgz", "a QGIS project", "export the area's layer as GeoJSON"),
    (".7z .rar .tar .gz .tgz .bz2 .xz", "an archive", "unpack it, and name the file in it"),
    (".pbstream", "a Cartographer state", _SAVE),
    (".posegraph", "a slam_toolbox pose graph", _SAVE),
    (".bt .ot", "an OctoMap", "save octomap_server's `projected_map` with map_saver_cli"),
    (".pcd .ply .las .laz", "a point cloud", "slice it at the robots' height into a PNG"),
    (".bag .db3 .mcap", "a bag", "play it, and save its map with map_saver_cli"),
    (".world .sdf", "a simulator's world", "give it as --world, and a map of it as the map"),
    (".scen", "a MovingAI scenario", "name the .map file that it lists"),
)  # fmt: skip


def format_of(path: Path) -> str:
    """Return a value of BY_SUFFIX. The name decides, or else how the file opens."""
    suffix = path.suffix.lower()
    if suffix in BY_SUFFIX:
        return BY_SUFFIX[suffix]
    for suffixes, name, fix in _OTHERS:
        if suffix in suffixes.split():
            raise InputError(f"{path}: this is {name}, which is not read; {fix}")
    if opening := _opening(path):
        for pattern, kind in _BY_OPENING.items():
            if re.match(pattern, opening, re.IGNORECASE | re.DOTALL):
                return kind
        if not re.search(r"""\b(image|robots)["']?\s*:""", opening):
            raise InputError(
                f"{path}: this is not {READABLE}; save a picture as PNG, and convert polygons "
                "with `ogr2ogr field.geojson FILE`"
            )
    return "nav2"


def _opening(path: Path) -> str:
    """Return the ASCII at a file's start, and nothing of a pipe, which can be read only once."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(65536).replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    return ""
