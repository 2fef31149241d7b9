"""Read `map:`, whatever kind it is, and put the layers on it."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from rag_ros.inputs.areas import fields, geojson, limits, occupancy, pictures
from rag_ros.inputs.areas.layers import add_layers
from rag_ros.inputs.areas.projection import Projection
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node
from rag_ros.inputs.reading.text import locate
from rag_ros.model.area import Area

MAP_KEYS = tuple(dict.fromkeys(("file", *occupancy.PICTURE_KEYS, *fields.GEOJSON_KEYS)))
MAP_SUFFIXES = (".geojson", *pictures.SUFFIXES)

_SIZE = re.compile(r"([-+]?[\d.,]+(?:e[-+]?\d+)?) *[x×*] *([-+]?[\d.,]+(?:e[-+]?\d+)?) *m?")


def map_entries(node: Node) -> dict[str, Node]:
    """Return the keys of `map:`; a lone value is its `file`."""
    if node.is_list or node.value is None or (node.is_mapping and "width" in node.value):
        node.expected("a file, or an open area in meters such as 30x20")
    if not node.is_mapping:
        return {"file": node}
    entries = node.entries(MAP_KEYS)
    node.need("file", "floor.png")
    return entries


def same_map(written: Node, folder: Path, flag: Node) -> bool:
    """Tell whether --map names the scenario's own map."""
    old, new = values.text(written), values.text(flag)
    if _SIZE.fullmatch(new.lower()):
        return old == new
    return os.path.realpath(locate(old, folder)) == os.path.realpath(locate(new, Path()))


def read_area(
    entries: Mapping[str, Node],
    folder: Path,
    priority: Node | None = None,
    no_fly: Node | None = None,
) -> Area:
    """Read a map and its layers; files are relative to `folder`."""
    return add_layers(*_read_map(entries, folder), folder, priority, no_fly)


def _read_map(entries: Mapping[str, Node], folder: Path) -> tuple[Area, Projection]:
    file = entries["file"]
    if size := _SIZE.fullmatch(values.text(file).lower()):
        _allow(entries, (), "an open area")
        width, height = (limits.side(replace(file, value=side)) for side in size.groups())
        return Area(width, height), Projection()
    if re.fullmatch(r"[\d.,x ]+", values.word(file)):
        file.expected("a file, or an open area in meters such as 30x20")
    path = occupancy.existing_file(file, folder)
    if path.suffix.lower() in geojson.SUFFIXES:
        _allow(entries, fields.GEOJSON_KEYS, "GeoJSON")
        return fields.read_survey(path, entries)
    if path.suffix.lower() not in pictures.SUFFIXES:
        _allow(entries, (), "a Nav2 map, whose own YAML file holds its settings")
        return occupancy.read_nav2_map(path), Projection()
    _allow(entries, occupancy.PICTURE_KEYS, "a picture")
    if "resolution" not in entries:
        beside = path.with_suffix(".yaml")
        file.fail(
            "a picture needs its scale in meters per pixel: give `--map-resolution 0.05`, or "
            "`resolution: 0.05` beside `file:` under `map:`"
            + f", or name its Nav2 map, {beside}"
            * os.path.isfile(beside)
        )
    return occupancy.read_picture_map(path, entries), Projection()


def _allow(entries: Mapping[str, Node], keys: Collection[str], kind: str) -> None:
    for key, node in entries.items():
        if key != "file" and key not in keys:
            node.fail(f"does not apply to {kind}; remove it")
