"""What is hidden by the things that a lidar has shown, given as points on their outlines."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from rag_ros.maps.cameras import View, bounds, union
from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import Window
from rag_ros.maps.grid import Grid, grow
from rag_ros.maps.mission import Mission
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import Robot

_BEARINGS = 720


def outline_spacing(robot: Robot) -> float:
    """Return how far a hit of a robot's lidar may lie from the nearest point of an outline."""
    return robot.radius / 2


def shaded(grid: Grid, view: View, shows: Callable[[Any], Any]) -> View:
    """Return a view with only the cells whose centers, in the map frame, pass a test."""
    rows, columns = np.nonzero(view.mask)
    x, y = grid.center(rows + view.row, columns + view.col)
    mask = view.mask.copy()
    mask[rows, columns] = shows(x + 1j * y)
    return View(view.row, view.col, mask)


def _nearest_in(view: View, rows: Any, columns: Any) -> tuple[Any, Any]:
    """Return where in a view's mask the cells lie that are nearest to some of the grid."""
    height, width = view.mask.shape
    return np.clip(rows - view.row, 0, height - 1), np.clip(columns - view.col, 0, width - 1)


class Outlines:
    """One robot's outlines at one time. Points are complex numbers."""

    def __init__(self, mission: Mission, robot: int, points: Sequence[Pose] = ()) -> None:
        self._mission, self._robot = mission, robot
        self._spacing = outline_spacing(mission.robots[robot])
        # What a lidar shows in the air does not hide the ground.
        points = () if mission.robots[robot].flying else points
        self._points = np.array([complex(each.x, each.y) for each in points], complex)

    def __bool__(self) -> bool:
        return bool(len(self._points))

    def seen(self, looks: Sequence[Pose], camera: Camera | None = None) -> View:
        """Return what a camera, by default the robot's as it is credited, sees from some poses."""
        mission, camera = self._mission, camera or self._mission.credited[self._robot]
        if not self or camera.over_walls:
            return mission.optics.sweep(looks, camera)
        return union(
            [shaded(mission.grid, mission.view(at, camera), partial(self.show, at)) for at in looks]
        )

    def show(self, pose: Pose, targets: Any) -> Any:
        """Tell which targets lie behind no outline, as seen from a pose."""
        origin = complex(pose.x, pose.y)
        points, targets = self._points - origin, targets - origin
        points = points[np.abs(points) < np.abs(targets).max(initial=0.0)]
        distances = np.maximum(np.abs(points), self._spacing)[:, None]
        bearings = (np.arange(_BEARINGS) + 0.5) * math.tau / _BEARINGS
        aside = np.abs((bearings - np.angle(points)[:, None] + math.pi) % math.tau - math.pi)
        behind = aside <= np.arcsin(self._spacing / distances) + math.pi / _BEARINGS
        depths = np.where(behind, distances, math.inf).min(axis=0, initial=math.inf)
        toward = np.floor(np.angle(targets) * _BEARINGS / math.tau).astype(np.intp)
        return np.abs(targets) < depths[toward]

    def enclosed(self, pose: Pose, window: Window) -> Mask:
        """Tell about which cells of a window the outlines and the area's edge shut off a pose."""
        from scipy.ndimage import label

        grid, rim = self._mission.grid, self._rim
        parts = label(~rim.mask)[0]
        own = parts[_nearest_in(rim, *grid.locate(pose.x, pose.y))]
        shut = grow((parts != own) & ~rim.mask & (own > 0), 1)
        rows = np.arange(*window[0].indices(grid.shape[0]))
        columns = np.arange(*window[1].indices(grid.shape[1]))
        return np.asarray(shut[_nearest_in(rim, rows[:, None], columns)])

    @cached_property
    def under(self) -> Cells:
        """About the cells on the outlines, and within those that are closed."""
        if not self:
            return Cells()
        from scipy.ndimage import binary_fill_holes

        filled = View(self._rim.row, self._rim.col, binary_fill_holes(self._rim.mask))
        return Cells.of(filled, self._mission.grid.shape[1])

    @cached_property
    def cells(self) -> Cells:
        """The cells that hold a point."""
        return Cells.numbered(
            np.array(list(map(self._mission.grid.number, self._points.tolist())), np.intp)
        )

    @cached_property
    def _rim(self) -> View:
        """The cells on and next to the outlines, in a frame of free cells or at the grid's edge.

        So a cell outside the view is connected as the nearest one inside is.
        """
        grid = self._mission.grid
        top, left, bottom, right = bounds([self.cells.view(grid.shape[1])])
        border = math.ceil(self._spacing / grid.cell) + 3  # the rim takes one, the frame two
        rows = slice(max(top - border, 0), min(bottom + border, grid.shape[0]))
        columns = slice(max(left - border, 0), min(right + border, grid.shape[1]))
        free = np.ones((rows.stop - rows.start, columns.stop - columns.start), bool)
        return View(rows.start, columns.start, grow(~self.take_out(free, (rows, columns)), 1))

    def take_out(self, cells: Mask, window: Window) -> Mask:
        """Clear the cells of a window that lie on an outline, and may thus be inside its thing."""
        if not self:
            return cells
        grid, reach = self._mission.grid, math.ceil(self._spacing / self._mission.grid.cell)
        u, v = grid.area.to_local(self._points.real, self._points.imag)
        around = np.arange(-reach, reach + 1)
        places = ((u + 1j * v) / grid.cell)[:, None]
        near = np.floor(places.real) + 1j * np.floor(places.imag)
        near = near + (around + 1j * around[:, None]).ravel()
        near = near[np.abs(near + 0.5 + 0.5j - places) * grid.cell <= self._spacing]
        rows = near.imag.astype(np.intp) - window[0].start
        columns = near.real.astype(np.intp) - window[1].start
        inside = (rows >= 0) & (rows < len(cells)) & (columns >= 0) & (columns < cells.shape[1])
        cells[rows[inside], columns[inside]] = False
        return cells
