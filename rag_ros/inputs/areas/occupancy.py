"""Turn Nav2 maps and plain pictures into walls, by the rules of Nav2's map_server."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rag_ros.inputs.areas import limits
from rag_ros.inputs.areas.pictures import Picture, read_picture
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.documents import read_yaml
from rag_ros.inputs.reading.node import Node
from rag_ros.inputs.reading.text import locate
from rag_ros.model.area import Area, Mask

PICTURE_KEYS = ("resolution", "origin", "mode", "negate", "occupied_thresh", "free_thresh")

# map_saver's gray for unknown cells (205) is just past this threshold, so it is not free.
_FREE, _OCCUPIED = 0.196, 0.65


def read_nav2_map(path: Path) -> Area:
    """Read a map's YAML file and the picture that it names; other keys are ignored, as in Nav2."""
    root = read_yaml(path)
    entries = root.entries()
    if "image" not in entries and "robots" in entries:
        root.fail("this is a scenario, not a map; give it without --map")
    image = root.need("image", "map.pgm")
    for key, example in (
        ("resolution", "0.05"),
        ("origin", "[0, 0, 0]"),
        ("negate", "0"),
        ("occupied_thresh", _OCCUPIED),
        ("free_thresh", _FREE),
    ):
        root.need(key, str(example))
    values.row(entries["origin"], "[x, y, yaw]", 3)
    return read_picture_map(existing_file(image, path.parent), entries)


def existing_file(node: Node, folder: Path) -> Path:
    """Return the file that a key names, relative to `folder`."""
    path = locate(values.text(node), folder)
    if not os.path.exists(path):
        node.fail(f"no such file: {os.path.abspath(path)}; check the path")
    return path


def read_picture_map(path: Path, entries: Mapping[str, Node]) -> Area:
    """Read a picture with the settings of a Nav2 map, of which only `resolution` is needed."""
    resolution = limits.resolution(entries["resolution"])
    x = y = yaw = 0.0
    if "origin" in entries:
        parts = values.row(entries["origin"], "[x, y, yaw]", 3)
        x, y, yaw = values.coordinate(parts[0]), values.coordinate(parts[1]), values.angle(parts[2])
    modes = values.Choice(("trinary", "scale", "raw"))
    mode = modes(entries["mode"]) if "mode" in entries else "trinary"
    negate = "negate" in entries and values.boolean(entries["negate"])
    free, occupied = (
        values.fraction(entries[key]) if key in entries else default
        for key, default in (("free_thresh", _FREE), ("occupied_thresh", _OCCUPIED))
    )
    if free > occupied:
        node = entries.get("free_thresh") or entries["occupied_thresh"]
        node.fail(f"free_thresh ({free:g}) must not be above occupied_thresh ({occupied:g})")
    picture = read_picture(path)
    rows, columns = picture.levels.shape
    width, height = columns * resolution, rows * resolution
    limits.check_extent(entries["resolution"].where, width, height)
    walls = _walls(picture, mode, negate, free, occupied)
    return Area(width, height, resolution, (x, y, yaw), walls)


def _walls(picture: Picture, mode: str, negate: bool, free: float, occupied: float) -> Mask:
    """Mark what is occupied or unknown; a graded cell is a wall only past `occupied`."""
    shade = picture.shades
    occupancy = shade if negate else 1 - shade
    if mode == "raw":
        percent = np.rint(shade * 255)
        blocked = (percent >= 100) | (percent / 100 > occupied)
    elif mode == "scale":
        blocked = occupancy >= occupied
    else:
        blocked = occupancy > free
    walls: Mask = blocked[picture.levels]
    if picture.transparent is not None and mode != "raw":
        walls |= picture.transparent
    return walls
