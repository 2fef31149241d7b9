"""Fields and layers in every format and coordinate system."""

import http.server
import io
import json
import subprocess
import sys
import threading
import zipfile

import fiona
import numpy as np
import pyproj
import pytest
from inputs_support import DATA, at, load, refusal, write

from rag_ros import InputError
from rag_ros.inputs import dump_scenario, load_scenario

FORMATS = DATA.parent / "cases" / "other_formats"
DRONE = "robots: 1\ndefaults: {flying: true}\n"
UTM = "EPSG:32632"


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


FIELD, PATCH = box(8.5, 47.4, 8.501, 47.4007), box(8.5002, 47.4002, 8.5004, 47.4004)
FIELD_AREA, PATCH_AREA = 75.49 * 77.82, 15.10 * 22.24  # by the length of a degree at 47.4 N


def converted(ring, system):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
    return [list(transformer.transform(*position)) for position in ring]


def swapped(ring):
    return [[y, x] for x, y in ring]


def joined(ring, inner=",", outer=" "):
    return outer.join(inner.join(map(str, position)) for position in ring)


def geojson(ring, system=None):
    crs = {"crs": {"type": "name", "properties": {"name": system}}} if system else {}
    return json.dumps({"type": "Polygon", "coordinates": [ring], **crs})


def kml(outer, *holes, extra=""):
    def edge(name, ring):
        text = ring if isinstance(ring, str) else joined(ring)
        return f"<{name}><LinearRing><coordinates>{text}</coordinates></LinearRing></{name}>"

    rings = edge("outerBoundaryIs", outer) + "".join(edge("innerBoundaryIs", h) for h in holes)
    return f"<kml><Folder><Placemark>{extra}\n<Polygon>{rings}</Polygon></Placemark></Folder></kml>"


def gml(ring, system, name="Polygon"):
    text = ring if isinstance(ring, str) else joined(ring, " ")
    inside = f"<g:exterior><g:LinearRing><g:posList>{text}</g:posList></g:LinearRing></g:exterior>"
    if name == "Surface":
        inside = f"<g:patches><g:PolygonPatch>{inside}</g:PolygonPatch></g:patches>"
    return (
        f'<g:{name} xmlns:g="http://www.opengis.net/gml/3.2" srsName="{system}">{inside}</g:{name}>'
    )


def plan(surveys=(), keep_in=(), keep_out=(), circles=()):
    items = [{"complexItemType": "survey", "polygon": swapped(ring)} for ring in surveys]
    fences = [
        {"inclusion": ring in keep_in, "polygon": swapped(ring)} for ring in (*keep_in, *keep_out)
    ]
    fence = {"version": 2, "polygons": fences, "circles": list(circles)}
    return json.dumps({"fileType": "Plan", "mission": {"items": items}, "geoFence": fence})


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def exported(path, rings, system=UTM, driver="ESRI Shapefile"):
    """Write polygons with GDAL, as QGIS does."""
    schema = {"geometry": "Polygon", "properties": {"WEIGHT": "float"}}
    with fiona.open(str(path), "w", driver, schema, crs_wkt=pyproj.CRS(system).to_wkt()) as layer:
        for ring in rings:
            geometry = {"type": "Polygon", "coordinates": [converted(ring, system)]}
            layer.write({"geometry": geometry, "properties": {"WEIGHT": 4.0}})
    return path


def read(path, content=None, **flags):
    return load_scenario(map=path if content is None else write(path, content), **flags).area


def size(area, mask):
    return pytest.approx(mask.sum() * area.resolution**2, rel=0.015)  # edges round outward


@pytest.mark.parametrize("name", ["field.kml", "field.kmz", "field.gml", "field.plan"])
def test_each_format_gives_the_area_of_the_same_geojson(tmp_path, caplog, name):
    area = read(FORMATS / name)
    assert not caplog.text
    expected = read(tmp_path / "f.geojson", geojson(FIELD))
    assert (area.origin, size(area, ~area.walls)) == (expected.origin, FIELD_AREA)
    assert np.array_equal(area.walls, expected.walls)


@pytest.mark.parametrize("path", sorted(FORMATS.iterdir()), ids=lambda path: path.name)
def test_a_file_with_another_name_is_known_by_its_content(tmp_path, path):
    assert np.array_equal(read(tmp_path / "field.txt", path.read_bytes()).walls, read(path).walls)


@pytest.mark.parametrize("name", ["field.kml", "field.gml", "field.plan", "field.wkt", "grid.map"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(tmp_path, name, encoding):
    text = "\r\n" + (FORMATS / name).read_text().replace("\n", " \r\n")
    area = read(tmp_path / name.upper(), text.encode(encoding))
    assert np.array_equal(area.walls, read(FORMATS / name).walls)


def test_wkt(tmp_path):
    area = read(FORMATS / "field.wkt")
    assert (area.width, area.height, area.walls.any()) == (40, 30, False)
    text = "POINT (1 2)\nmultipolygon Z (((0 0 1, 9 0 1, 9 9 1, 0 0 1)))\n"
    area = read(tmp_path / "f.wkt", text + "POLYGON EMPTY\nPOLYGON ((20 0, 29 0, 29 9, 20 0))")
    assert (area.width, size(area, ~area.walls)) == (29, 80)


def test_a_grid_has_its_first_row_on_top(tmp_path, caplog):
    area = read(FORMATS / "grid.map")
    assert np.argwhere(area.walls).tolist() == [[0, 4], [2, 2], [2, 3]]
    assert (area.width, "each cell as 1 m" in caplog.text) == (6, True)
    area = read(
        tmp_path / "g.map", "type octile\nwidth 7\nheight 1\nmap\n.GS@OTW", map_resolution=2
    )
    assert (area.width, area.walls[0].tolist()) == (14, [False] * 3 + [True] * 4)
    area = load(tmp_path, DRONE + f"map: 12x8\nno_fly: {FORMATS / 'grid.map'}").area
    assert (size(area, area.no_fly), at(area, "no_fly", 9, 1)) == (12, True)


def test_kml_with_a_hole_loose_spaces_and_an_old_code_page(tmp_path):
    text = kml(joined(FIELD[:-1], ", ", "\n\t"), PATCH, extra="<name>Pré</name><gx:x/>")
    data = ('<?xml version="1.0" encoding="ISO-8859-1"?>' + text).encode("latin-1")
    area = read(tmp_path / "f.kmz", zipped({"__MACOSX/._a.kml": "?", "wpmz/template.kml": data}))
    assert (size(area, ~area.walls), size(area, ~area.no_fly)) == (
        FIELD_AREA - PATCH_AREA,
        FIELD_AREA,
    )


@pytest.mark.parametrize(
    ("ring", "system"),
    [
        (FIELD, "EPSG:4258"),
        (FIELD, "http://www.opengis.net/gml/srs/epsg.xml#4326"),
        (FIELD, "urn:ogc:def:crs:OGC:1.3:CRS84"),
        (swapped(FIELD), "urn:ogc:def:crs:EPSG::4326"),
        (swapped(FIELD), "urn:x-ogc:def:crs:EPSG:6.11.2:4326"),
        (swapped(FIELD), "http://www.opengis.net/def/crs/EPSG/0/4258"),
        (converted(FIELD, UTM), "urn:ogc:def:crs:EPSG::32632"),
        (swapped(converted(FIELD, "EPSG:31467")), "urn:ogc:def:crs:EPSG::31467"),
    ],
)
def test_gml_follows_the_axis_order_of_its_system(tmp_path, ring, system):
    write(tmp_path / "f.xml", f"<parcel><shape>{gml(ring, system, 'Surface')}</shape></parcel>")
    write(tmp_path / "n.kml", kml(PATCH))
    area = load(tmp_path, DRONE + "map: f.xml\nno_fly: n.kml").area
    assert size(area, ~area.walls) == FIELD_AREA
    assert size(area, area.no_fly & ~area.walls) == PATCH_AREA


def test_gml_with_arcs_heights_and_a_system_of_its_own(tmp_path, caplog):
    text = """<Polygon srsName="map" srsDimension="3"><exterior><Ring><curveMember><Curve><segments>
    <Arc><posList>0 0 7 20 20 7 40 0 7</posList></Arc>
    <LineStringSegment><posList>40 0 7 0 0 7</posList></LineStringSegment>
    </segments></Curve></curveMember></Ring></exterior></Polygon>"""
    area = read(tmp_path / "f.gml", text)
    assert size(area, ~area.walls) == np.pi * 200
    assert "passing over 'map'" in caplog.text


@pytest.mark.parametrize(
    "system", [UTM, "EPSG:2056", "EPSG:4326", "EPSG:4807", "EPSG:3857", "EPSG:3395"]
)
def test_a_shapefile_has_its_true_size_and_takes_layers_in_other_systems(tmp_path, system):
    exported(tmp_path / "f.shp", [FIELD], system)
    exported(tmp_path / "p.shp", [PATCH], "EPSG:25832")
    write(tmp_path / "n.kml", kml(PATCH))
    area = load(tmp_path, DRONE + "map: f.shp\npriority: p.shp\nno_fly: n.kml").area
    assert size(area, ~area.walls) == FIELD_AREA
    assert size(area, (area.priority == 4) & area.no_fly & ~area.walls) == PATCH_AREA


def test_a_grid_in_meters_is_the_map_frame_and_one_in_feet_is_scaled(tmp_path):
    ring = box(465000, 5247000, 465030, 5247020)
    for flags in ({}, {"map_units": "meters"}):
        area = read(tmp_path / "f.json", geojson(ring, "urn:ogc:def:crs:EPSG::32632"), **flags)
        assert (area.origin, area.width) == ((465000, 5247000, 0), 30)
    write(
        tmp_path / "f.wkt",
        f"SRID=2263;POLYGON (({joined(box(1e6, 2e5, 1000100, 200050), ' ', ',')}))",
    )
    area = load(tmp_path, DRONE + "map: {file: f.wkt, zero_at: [1000000, 200000]}").area
    assert (area.origin, area.width) == ((0, 0, 0), pytest.approx(30.48, abs=0.05))


@pytest.mark.parametrize("system", ["EPSG:2056", "EPSG:999999", "my own"])
def test_a_label_that_does_not_fit_leaves_it_to_the_size(tmp_path, caplog, system):
    area = read(tmp_path / "f.json", geojson(box(5, 5, 35, 25), system))
    assert (area.origin, area.width, "passing over" in caplog.text) == ((5, 5, 0), 30, True)


def test_units_that_cannot_be_right_are_refused(tmp_path):
    assert "longitude and latitude" in refusal(read, FORMATS / "field.kml", map_units="meters")
    web = geojson(converted(FIELD, "EPSG:3857"), "EPSG:3857")
    assert "Web Mercator" in refusal(read, tmp_path / "f.json", web, map_units="meters")


def test_layers_that_cannot_be_placed_are_refused(tmp_path):
    write(tmp_path / "n.kml", kml(box(-171.5, -47.4, -171.499, -47.399)))
    assert "no place on the Earth" in refusal(load, tmp_path, DRONE + "map: 9x9\nno_fly: n.kml")
    far = DRONE + f"map: {FORMATS / 'field.kml'}\nno_fly: n.kml"
    assert "n.kml:2: Polygon: lies far from the map" in refusal(load, tmp_path, far)


def test_weights_in_kml_and_gml(tmp_path):
    data = '<ExtendedData><Data name="Weight"><value>4</value></Data></ExtendedData>'
    write(tmp_path / "p.kml", kml(PATCH, extra=data))
    exported(tmp_path / "p.gml", [PATCH], driver="GML")
    for name in ("p.kml", "p.gml"):
        area = load(tmp_path, DRONE + f"map: {FORMATS / 'field.plan'}\npriority: {name}").area
        assert size(area, area.priority == 4) == PATCH_AREA


def test_a_shapefile_zipped_in_any_case_or_without_its_other_parts(tmp_path):
    expected = read(exported(tmp_path / "f.shp", [FIELD])).walls
    parts = {f"farm/{path.name.upper()}": path.read_bytes() for path in tmp_path.iterdir()}
    assert np.array_equal(read(tmp_path / "farm.zip", zipped(parts)).walls, expected)
    assert np.array_equal(read(tmp_path / "lone.shp", parts["farm/F.SHP"]).walls, expected)
    assert not (tmp_path / "lone.shx").exists()


@pytest.mark.parametrize("part", ["f.shp", "f.shx", "f.dbf"])
def test_a_cut_off_shapefile_is_refused(tmp_path, part):
    path = exported(tmp_path / "f.shp", [FIELD, PATCH])
    write(tmp_path / part, (tmp_path / part).read_bytes()[:-8])
    assert refusal(read, path).startswith(f"{path}: ")


def test_a_table_with_a_garbled_column_is_refused(tmp_path):
    path = exported(tmp_path / "f.shp", [FIELD])
    table = (tmp_path / "f.dbf").read_bytes()
    write(tmp_path / "f.dbf", table.replace(b"4.0", b"4\xff0"))
    assert "copy or export it again" in refusal(read, path)


def test_a_layer_in_degrees_may_have_a_label_left_over(tmp_path):
    write(tmp_path / "p.json", geojson(PATCH, "EPSG:3857"))
    text = f"map: {FORMATS / 'field.kml'}\npriority: {{file: p.json, weight: 4}}"
    area = load(tmp_path, DRONE + text).area
    assert size(area, area.priority == 4) == PATCH_AREA


def test_a_ring_may_touch_itself(tmp_path):
    ring = [[0, 0], [10, 0], [5, 5], [15, 5], [10, 0], [20, 0], [20, 20], [0, 20], [0, 0]]
    area = read(tmp_path / "f.json", geojson(ring))
    assert size(area, ~area.walls) == 375


def test_fences_close_a_plan_and_no_transit_passes_them(tmp_path, caplog):
    pole = {"inclusion": False, "circle": {"center": [47.4005, 8.5007], "radius": 5}}
    fence = box(8.4999, 47.39, 8.51, 47.41)  # 7.5 m west of the field
    area = read(tmp_path / "f.plan", plan([FIELD], [fence], [PATCH], [pole]), map_transit=20)
    assert size(area, ~area.walls) == FIELD_AREA - PATCH_AREA - 25 * np.pi
    assert [at(area, "no_fly", x, 33) for x in (-9, -6, 22, 90)] == [True, False, True, False]
    assert not at(area, "outside", -9, 33)
    assert "its fences close 4" in caplog.text


def test_a_plan_of_fences_alone_is_a_map_or_a_no_fly_layer(tmp_path):
    old = {"fileType": "Plan", "geoFence": {"version": 1, "polygon": swapped(FIELD)}}
    area = read(tmp_path / "f.plan", json.dumps(old))
    assert size(area, ~area.walls) == FIELD_AREA
    for fences, closed in (
        (plan(keep_out=[PATCH]), PATCH_AREA),
        (plan(keep_in=[PATCH]), FIELD_AREA - PATCH_AREA),
    ):
        write(tmp_path / "n.plan", fences)
        area = load(tmp_path, DRONE + "map: f.plan\nno_fly: n.plan").area
        assert size(area, area.no_fly & ~area.walls) == closed


GRID = "type octile\nheight 2\nwidth 2\nmap\n"
BAD = [
    ("f.kml", "", "the file is empty"),
    ("f.kml", kml(FIELD)[:-9], "not valid XML"),
    ("f.kml", kml(FIELD, extra="<name>A & B</name>"), "write & as &amp;"),
    ("f.kml", kml("8,5,47,4 8,6,47,4 8,6,47,5"), "decimal comma"),
    ("f.kml", kml("8.5,47.4 8.6,nan 8.6,47.5"), ":2: coordinates: expected a plain number"),
    ("f.kml", kml(box(37.7, -122.4, 37.71, -122.39)), "longitude,latitude"),
    ("f.kml", "<kml><Placemark><LineString/></Placemark></kml>", "not as lines"),
    ("f.kml", "<kml><NetworkLink/></kml>", "never followed"),
    ("f.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "never expanded"),
    ("f.kml", '<!DOCTYPE kml SYSTEM "kml.dtd"><kml>&a;</kml>', "never expanded"),
    ("f.kml", "<a>" * 100, "limit of 64 levels"),
    ("f.kml", "<kml>" + "<a/>" * 300_000, "limit of 300,000 elements"),
    ("f.gml", " " * 9_000_000, "limit of 8 MB"),
    ("f.gml", gml("0 0 9,5 0 9 9 0 0", UTM), "decimal comma"),
    ("f.gml", gml("0 0 9 0 9 9 0", UTM), "check srsDimension"),
    ("f.gml", f"<a>{gml(FIELD, 'EPSG:4326')}{gml(FIELD, UTM)}</a>", "differ in their coordinate"),
    ("f.gml", '<Polygon><exterior xlink:href="#a"/></Polygon>', "never followed"),
    ("f.gml", "<Polygon/>", "export"),
    ("f.xml", "<launch/>", "XML with the root 'launch'"),
    ("f.kmz", "text", "not a zip archive"),
    ("f.kmz", zipped({"doc.kml": " " * 9_000_000}), "doc.kml: larger than the limit of 8 MB"),
    ("f.kmz", zipped({"doc.kml": kml(FIELD)}, zipfile.ZIP_BZIP2), "Deflate"),
    ("f.kmz", zipped({"doc.kml": "abc"}, zipfile.ZIP_STORED).replace(b"abc", b"abd"), "damaged"),
    ("f.zip", zipped({str(i): "" for i in range(1001)}), "limit of 1,000 files"),
    ("f.zip", zipped({"a.shp": "", "b.shp": ""}), "name one"),
    ("f.zip", zipped({"a.zip": ""}), "no .shp or .kml"),
    ("f.shp", "text", "not a shapefile"),
    ("f.wkt", "POLYGON ((0 0, 9 0, 9 9, 0 0))\nPOLYGON ((0 0, 9 0", ":2: 'POLYGON ((0 0, 9 0' is"),
    ("f.wkt", "\n", "the file is empty"),
    ("f.wkt", "POLYGON ((0 0, 9,5 0, 9 9, 0 0))", "decimal points"),
    ("f.wkt", "GEOMETRYCOLLECTION (" * 100_000, "nested deeper"),
    ("f.wkt", "CURVEPOLYGON (CIRCULARSTRING (0 0, 9 0, 0 0))", "straight edges"),
    ("f.wkt", 'GEOGCS["WGS 84"]', "a coordinate system"),
    ("f.plan", plan(), "no survey and no fence"),
    ("f.plan", plan(keep_out=[PATCH]), "give it as `no_fly`"),
    ("f.plan", plan([PATCH], keep_out=[FIELD]), "close the whole area"),
    ("f.plan", plan([box(37.7, -122.4, 37.71, -122.39)]), "polygon: a plan's positions are"),
    ("f.map", GRID + "..\n.", ":6: has 1 cells"),
    ("f.map", GRID + "..\n.#", ":6: '#' is no terrain"),
    ("f.map", GRID + "..", "has 1 rows"),
    ("f.map", "type octile\nheight 9000\nwidth 9000\nmap\n", "limit of 25,000,000"),
    ("f.map", "OziExplorer Map Data File", "not a MovingAI grid"),
    ("f.json", '{"type": "Topology"}', "TopoJSON, which is not read; convert it with `ogr2ogr"),
    ("f.gpkg", "", "a GeoPackage, which is not read; convert it with `ogr2ogr"),
    ("f.pbstream", "", "map_saver_cli"),
    ("f.dbf", "", "name the .shp"),
    ("f.unheard", b"\x89\x00\x01", "not a Nav2 map, a picture,"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_files(tmp_path, name, content, message):
    said = refusal(read, tmp_path / name, content)
    assert said.startswith(str(tmp_path / name))
    assert message in said


def test_reading_fetches_nothing_and_writes_nothing_beside_the_file(tmp_path):
    asked = []

    class Server(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Server) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        text = f"""<!DOCTYPE wfs:FeatureCollection SYSTEM "{url}/a.dtd">
        <wfs:FeatureCollection
          xsi:schemaLocation="a {url}/?SERVICE=WFS&amp;REQUEST=DescribeFeatureType">
        <member xlink:href="{url}/b.gml"/><member>{gml(FIELD, url + "/EPSG/4326")}</member>
        </wfs:FeatureCollection>"""
        try:
            area = read(tmp_path / "f.gml", text)
        finally:
            server.shutdown()
    assert (size(area, ~area.walls), asked) == (FIELD_AREA, [])
    assert [path.name for path in tmp_path.iterdir()] == ["f.gml"]


def test_the_libraries_load_only_when_needed_and_stay_off_the_network(tmp_path):
    dump = write(tmp_path / "dump.json", dump_scenario(load_scenario(map=FORMATS / "field.gml")))
    code = f"""
import os, sys
os.environ.update(PROJ_NETWORK="ON", PROJ_NETWORK_ENDPOINT="file://{tmp_path}")
from rag_ros.inputs import load_scenario
def loaded(): return sorted(sys.modules.keys() & {{"fiona", "pyproj", "shapely"}})
load_scenario({str(dump)!r})
assert loaded() == []
load_scenario(map={str(FORMATS / "field.wkt")!r})
assert loaded() == ["shapely"]
load_scenario(map={str(FORMATS / "field.kml")!r})
assert loaded() == ["pyproj", "shapely"]
print(sys.modules["pyproj"].network.is_network_enabled())
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_missing_library_is_named_with_its_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "fiona", None)
    said = refusal(read, FORMATS / "field.gml")
    assert "field.gml: reading it needs fiona" in said
    assert "apt install python3-fiona" in said


@pytest.mark.parametrize(
    ("unit", "system"), [("ft", "EPSG:32632"), ("m", "EPSG:4326"), ("m", "EPSG:32632")]
)
def test_a_gml_radius_is_read_in_meters_or_refused(tmp_path, unit, system):
    center = "9 50" if system == "EPSG:4326" else "500000 5500000"
    text = (
        f'<Polygon srsName="{system}"><exterior><Ring><curveMember><Curve><segments>'
        f'<CircleByCenterPoint><pos>{center}</pos><radius uom="{unit}">100</radius>'
        "</CircleByCenterPoint></segments></Curve></curveMember></Ring></exterior></Polygon>"
    )
    if (unit, system) == ("m", "EPSG:32632"):
        assert read(tmp_path / "f.gml", text).width == pytest.approx(200, abs=1)
    else:
        with pytest.raises(InputError, match=r"a radius (needs|is read)"):
            read(tmp_path / "f.gml", text)
