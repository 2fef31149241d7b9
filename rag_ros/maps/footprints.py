"""What an action sees: each cell with a strength, FULL from its goal and less from later views."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View, bounds, stencil
from rag_ros.maps.cells import Cells
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import NO_CAMERA, Action
from rag_ros.scenario.geometry import Camera


def regrowth(last_seen: NDArray[np.int32], step: int, fade_steps: float) -> NDArray[np.float64]:
    """Return the share of its worth that each cell has back at `step`; 0 means never seen."""
    return np.where(last_seen > 0, np.clip((step - last_seen) / fade_steps, 0.0, 1.0), 1.0)


FULL = 128
MAX_VIEWS = 32
_DISCOUNT = 0.7
# Of the views of a straight action, in 32nds.
_LEVELS = [FULL // 32 * max(1, round(32 * _DISCOUNT**depth)) for depth in range(MAX_VIEWS)]

Window = tuple[slice, slice]
EVERYWHERE: Window = slice(0, None), slice(0, None)
Worth = Callable[[Window], NDArray[np.float64]]


@dataclass(slots=True)
class Strength:
    """How strongly an action sees each cell, 0 to FULL, from `row`, `col` of the grid on."""

    row: int
    col: int
    levels: NDArray[np.uint8]

    @property
    def window(self) -> Window:
        """The part of the grid that the levels lie on."""
        rows, columns = self.levels.shape
        return slice(self.row, self.row + rows), slice(self.col, self.col + columns)

    def paint(self, canvas: NDArray[np.uint8], top: int, left: int) -> None:
        """Raise a canvas, whose first cell is at `top`, `left`, to these levels."""
        row, column = self.row - top, self.col - left
        rows, columns = self.levels.shape
        part = canvas[max(row, 0) : max(row + rows, 0), max(column, 0) : max(column + columns, 0)]
        if part.size:
            row, column = max(-row, 0), max(-column, 0)
            rows, columns = part.shape
            np.maximum(part, self.levels[row : row + rows, column : column + columns], out=part)


def is_sound_path(action: Action) -> bool:
    """Tell whether `strength` can value the path of an action that came from outside."""
    levels = list(action.levels)
    return (
        len(action.path) == len(levels) <= MAX_VIEWS
        and levels == sorted(levels, reverse=True)
        and max(levels, default=0) <= FULL
        and all(abs(pose.x) + abs(pose.y) + abs(pose.yaw) < 1e12 for pose in action.path)
    )


def strength(mission: Mission, action: Action) -> Strength:
    """Return an action's footprint. The levels may be shared: do not write to them."""
    grid, goal, camera = mission.grid, action.goal, action.camera
    if camera == NO_CAMERA:
        return Strength(*grid.locate(goal.x, goal.y), np.zeros((1, 1), np.uint8))
    if action.path:
        views = [mission.view(pose, camera) for pose in action.path]
        if not (action.work and action.work.relieved):
            return _overlay(views, action.levels)
        relieved = Cells.decode(action.work.relieved, mission.coverable.size).view(grid.shape[1])
        return _overlay([relieved, *views], [FULL, *action.levels])
    row, column = grid.locate(goal.x, goal.y)
    cells = [(row, column)]
    for view in range(1, action.views):
        part = view / (action.views - 1)
        x, y = goal.x + part * (action.far_x - goal.x), goal.y + part * (action.far_y - goal.y)
        cells.append(grid.locate(x, y))
    heading = 0 if camera.shape == "disc" else mission.optics.heading(goal.yaw)
    if mission.optics.depends_on_place(camera):
        return _overlay(
            [mission.optics.view_from(*cell, camera, heading) for cell in cells], _LEVELS
        )
    offsets = tuple([(r - row, c - column) for r, c in cells])
    sweep = _open_sweep(grid.counted(camera), grid.cell, heading, offsets)
    top, left = row + sweep.row, column + sweep.col
    rows, columns = grid.shape
    levels = sweep.levels[max(-top, 0) : rows - top, max(-left, 0) : columns - left]
    return Strength(max(top, 0), max(left, 0), levels)


@lru_cache(maxsize=512)
def _open_sweep(
    camera: Camera, cell: float, heading: int, offsets: tuple[tuple[int, int], ...]
) -> Strength:
    mask = stencil(camera, cell, heading)
    reach = len(mask) // 2
    return _overlay([View(row - reach, column - reach, mask) for row, column in offsets], _LEVELS)


def _overlay(views: Sequence[View], levels: Sequence[int]) -> Strength:
    """Give each cell the level of the first view that sees it; levels do not rise."""
    top, left, bottom, right = bounds(views)
    canvas = np.zeros((bottom - top, right - left), np.uint8)
    for k in reversed(range(len(views))):
        canvas[views[k].window_from(top, left)][views[k].mask] = levels[k]
    return Strength(top, left, canvas)
