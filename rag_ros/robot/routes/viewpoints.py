"""The places from which a robot sees a cell: in passing, or to be sure, standing still."""

from __future__ import annotations

import cmath
import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from rag_ros.maps.cameras import HEADINGS
from rag_ros.robot.routes.terrain import Terrain

Run = list[complex]
"""Waypoints that are driven one after the other."""

_TRIED = 40  # places for each cell
_RUN_UP = 2.5  # cells that a robot drives toward what it must face


class Stop(NamedTuple):
    """A robot stands at a point, and turns to a yaw, to see one cell."""

    point: complex
    yaw: float
    cell: int


def passing_looks(terrain: Terrain, cell: int) -> dict[int, Run]:
    """Return by their first cells some short runs that show a cell."""
    grid, looks = terrain.grid, {}
    places, target = terrain.open_cells(terrain.sweeps.around(cell).numbers()), grid.points(cell)
    for place in places[:: len(places) // _TRIED + 1].tolist():
        first = last = terrain.waypoint(place)
        assert first is not None and last is not None
        if terrain.sweeps.turns:
            last = terrain.nearest(
                first + cmath.rect(_RUN_UP * grid.cell, cmath.phase(target - first))
            )
            if last is None or math.isinf(terrain.cost(first, last)):
                continue
        if cell in terrain.sees(first, last):
            looks[place] = [first, last]
    return looks


def stop_for(terrain: Terrain, cell: int, taken: Container[complex] = ()) -> Stop | None:
    """Return the nearest stop that shows a cell, if there is one at a point not yet taken."""
    grid, sweeps, spec = terrain.grid, terrain.sweeps, terrain.map.spec
    optics, target = terrain.map.mission.optics, complex(grid.points(cell))
    places = terrain.open_cells(sweeps.around(cell).numbers())
    places = places[np.argsort(np.abs(grid.points(places) - target).round(6), kind="stable")]
    for place in [*places[:3].tolist(), *terrain.open_cells(terrain.map.viewpoints.take([cell]))]:
        point = terrain.waypoint(int(place))
        if point is None or point in taken:
            continue
        bearing = optics.heading(cmath.phase(target - point))
        headings = sorted(range(HEADINGS), key=lambda h: abs(math.remainder(h - bearing, HEADINGS)))
        if not spec.faces_ahead:
            headings.insert(0, optics.heading(sweeps.yaw))
        for yaw in map(optics.yaw, headings[: 1 if spec.camera.shape == "disc" else None]):
            if cell in sweeps.stop(point, yaw):
                return Stop(point, yaw, cell)
    return None
