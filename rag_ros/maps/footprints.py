"""What an action sees: each cell with a strength, FULL from its goal and less from later views."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import stencil
from rag_ros.maps.world import World
from rag_ros.model.messages import Action, Camera

FULL = 32
MAX_VIEWS = 32
_DISCOUNT = 0.7
_LEVELS = [max(1, round(FULL * _DISCOUNT**depth)) for depth in range(MAX_VIEWS)]

Window = tuple[slice, slice]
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


def strength(world: World, action: Action) -> Strength:
    """Return an action's footprint. The levels may be shared: do not write to them."""
    grid, goal, camera = world.grid, action.goal, action.camera
    row, column = grid.locate(goal.x, goal.y)
    cells = [(row, column)]
    for view in range(1, action.views):
        part = view / (action.views - 1)
        x, y = goal.x + part * (action.far_x - goal.x), goal.y + part * (action.far_y - goal.y)
        cells.append(grid.locate(x, y))
    heading = 0 if camera.shape == "disc" else world.optics.heading(goal.yaw)
    if grid.opaque is not None and not camera.over_walls:
        views = [world.optics.view_from(*cell, camera, heading) for cell in cells]
        return _overlay([(view.row, view.col, view.mask) for view in views])
    offsets = tuple([(r - row, c - column) for r, c in cells])
    sweep = _open_sweep(camera, grid.cell, heading, offsets)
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
    return _overlay([(row - reach, column - reach, mask) for row, column in offsets])


def _overlay(masks: Sequence[tuple[int, int, NDArray[np.bool_]]]) -> Strength:
    top, left = min(row for row, _, _ in masks), min(column for _, column, _ in masks)
    bottom = max(row + mask.shape[0] for row, _, mask in masks)
    right = max(column + mask.shape[1] for _, column, mask in masks)
    levels = np.zeros((bottom - top, right - left), np.uint8)
    for depth in reversed(range(len(masks))):
        row, column, mask = masks[depth]
        rows, columns = mask.shape
        levels[row - top : row - top + rows, column - left : column - left + columns][mask] = (
            _LEVELS[depth]
        )
    return Strength(top, left, levels)
