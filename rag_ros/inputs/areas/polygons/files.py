"""Open a file of polygons, and hand it to the reader of its format."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from rag_ros.core.errors import InputError
from rag_ros.inputs.areas.formats import OGR2OGR, READABLE
from rag_ros.inputs.areas.polygons import geojson, gml, kml, plan, shapefile, wkt
from rag_ros.inputs.areas.polygons.outlines import MAX_FILE_BYTES, PolygonFile
from rag_ros.inputs.reading.archives import Archive
from rag_ros.inputs.reading.documents import parse_json
from rag_ros.inputs.reading.markup import parse_xml
from rag_ros.inputs.reading.node import quote
from rag_ros.inputs.reading.text import decode, read_bytes

_LIBRARIES = ("fiona", "pyproj", "shapely")
_OTHER_XML = {
    "gpx": "a GPS track",
    "osm": "OpenStreetMap data",
    "ISO11783_TaskData": "ISOBUS task data",
}


@contextlib.contextmanager
def needing_libraries(path: Path) -> Iterator[None]:
    """Say what to install, if the work on a file needs a library that is missing."""
    try:
        yield
    except ImportError as error:
        name = (error.name or "").partition(".")[0]
        if name not in _LIBRARIES:
            raise
        raise InputError(
            f"{path}: reading it needs {name}; install that with `pip install {name}` or, in a ROS "
            f"workspace, `sudo apt install python3-{name}`"
        ) from None


def read_polygons(path: Path, kind: str) -> PolygonFile:
    """Read a file of the format that `format_of` gave."""
    source = str(path)
    if kind == "zip":
        return _read_archive(Archive(path))
    if kind == "shapefile":
        return shapefile.read_shapefile(
            source,
            path.name,
            _names_in(path.parent),
            lambda name: read_bytes(path.with_name(name), MAX_FILE_BYTES),
        )
    data = read_bytes(path, MAX_FILE_BYTES)
    if kind == "xml":
        return _read_xml(data, source)
    text = decode(data, source, lenient=True)
    if kind == "wkt":
        return wkt.read_wkt(text, source)
    root = parse_json(text, source)
    if path.suffix.lower() == ".plan" or (root.is_mapping and root.value.get("fileType") == "Plan"):
        return plan.read_plan(root)
    return geojson.read_geojson(root)


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed: {error.strerror}") from None


def _read_xml(data: bytes, source: str) -> PolygonFile:
    document = parse_xml(data, source)
    if document.name == "kml" or any(document.find("Placemark")):
        return kml.read_kml(document)
    if any(document.find(*gml.SURFACES, *gml.NO_AREA)) and document.name not in _OTHER_XML:
        return gml.read_gml(document)
    name = _OTHER_XML.get(document.name, f"XML with the root {quote(document.name)}")
    raise InputError(
        f"{source}: this is {name}, with no KML or GML polygon; if it holds an area, {OGR2OGR}"
    )


def _read_archive(archive: Archive) -> PolygonFile:
    def read(name: str) -> bytes:
        return archive.read(name, MAX_FILE_BYTES)

    shapefiles = [name for name in archive.names if name.lower().endswith(".shp")]
    if len(shapefiles) > 1:
        listed = quote(", ".join(shapefiles))
        archive.fail(f"holds {len(shapefiles)} shapefiles ({listed}); unzip it, and name one")
    if shapefiles:
        name = shapefiles[0]
        return shapefile.read_shapefile(f"{archive.path}/{name}", name, archive.names, read)
    documents = [name for name in archive.names if name.lower().endswith(".kml")]
    if not documents:
        archive.fail(f"holds no .shp or .kml file; unzip it, and name {READABLE}")
    name = min(documents, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))
    file = _read_xml(read(name), f"{archive.path}/{name}")
    if len(documents) > 1:
        file.root.note("reading only this KML file of the archive; unzip it to name another")
    return file
