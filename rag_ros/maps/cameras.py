"""Which cells a camera sees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.grid import Grid, grow
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera, Pose

HEADINGS = 32
_SLACK = 1e-9
_CACHE_BYTES = 2e6


@dataclass(slots=True)
class View:
    """The cells in view, as a mask whose first cell is at `row`, `col` of the grid."""

    row: int
    col: int
    mask: Mask

    @property
    def window(self) -> tuple[slice, slice]:
        """The part of the grid that the mask lies on."""
        rows, columns = self.mask.shape
        return slice(self.row, self.row + rows), slice(self.col, self.col + columns)

    def window_from(self, top: int, left: int) -> tuple[slice, slice]:
        """Return the same for a canvas whose first cell is at `top`, `left`."""
        (rows, columns), row, column = self.mask.shape, self.row - top, self.col - left
        return slice(row, row + rows), slice(column, column + columns)

    def sees(self, row: int, column: int) -> bool:
        """Tell whether one cell of the grid is in view."""
        rows, columns = self.mask.shape
        row, column = row - self.row, column - self.col
        return 0 <= row < rows and 0 <= column < columns and bool(self.mask[row, column])


def bounds(views: Sequence[View]) -> tuple[int, int, int, int]:
    """Return the first row and column of some views, and the row and column past their last."""
    return (
        min([view.row for view in views]),
        min([view.col for view in views]),
        max([view.row + view.mask.shape[0] for view in views]),
        max([view.col + view.mask.shape[1] for view in views]),
    )


def union(views: Sequence[View]) -> View:
    """Return one view of all that one or more views hold."""
    top, left, bottom, right = bounds(views)
    mask = np.zeros((bottom - top, right - left), bool)
    for view in views:
        mask[view.window_from(top, left)] |= view.mask
    return View(top, left, mask)


class Optics:
    """Views on one grid, from the center of the camera's cell, at one of 32 headings."""

    def __init__(
        self, grid: Grid, reach: float, *, trims: bool = True, remote: Mask | None = None
    ) -> None:
        """Prepare to look at `grid` with cameras of up to `reach`. Views are cached: read only.

        Unless it `trims`, a view holds every cell whose center is in the footprint, however coarse.
        A `remote` cell must lie wholly inside, for no nearer look will make up for a glimpse.
        """
        self._view_bytes = 600 + (2 * reach / grid.cell + 1) ** 2
        self.keep_views(_CACHE_BYTES)
        self._grid, self._trims, self._remote = grid, trims, remote
        self._unshaded = lru_cache(maxsize=1024)(self._cast_shadows)

    def keep_views(self, cache_bytes: float) -> None:
        """Begin a cache of some size."""
        self.view_from = lru_cache(int(cache_bytes / self._view_bytes))(self._view_from)

    def depends_on_place(self, camera: Camera) -> bool:
        """Tell whether a camera's view is more than its footprint, moved to where it stands."""
        return self._remote is not None or not (self._grid.opaque is None or camera.over_walls)

    def unhindered(self, camera: Camera) -> Mask:
        """Return the cells from which a camera sees its whole footprint."""
        grid = self._grid
        hindering = np.zeros(grid.shape, bool) if self._remote is None else self._remote.copy()
        if grid.opaque is not None and not camera.over_walls:
            hindering |= grid.opaque
        hindering[[0, -1]] = hindering[:, [0, -1]] = True
        return ~grow(hindering, int(camera.reach / grid.cell) + 1)

    def view(self, pose: Pose, camera: Camera) -> View:
        """Return what `camera` sees from `pose`."""
        return self.view_from(
            *self._grid.locate(pose.x, pose.y),
            camera,
            0 if camera.shape == "disc" else self.heading(pose.yaw),
        )

    def sweep(self, poses: Sequence[Pose], camera: Camera) -> View:
        """Return all that `camera` sees from one or more poses."""
        return union([self.view(pose, camera) for pose in poses])

    def heading(self, yaw: float) -> int:
        """Round a yaw of the map frame to a heading."""
        return round((yaw - self._grid.area.origin[2]) * HEADINGS / math.tau) % HEADINGS

    def yaw(self, heading: int) -> float:
        """Return a heading's yaw in the map frame."""
        return math.remainder(self._grid.area.origin[2] + heading * math.tau / HEADINGS, math.tau)

    def _view_from(self, row: int, column: int, camera: Camera, heading: int | None) -> View:
        """Return the view from a cell; with no heading, all that turning there would show."""
        grid = self._grid
        counted = grid.counted(camera) if self._trims else camera
        heading = 0 if camera.shape == "disc" else heading
        mask = stencil(counted, grid.cell, heading)
        reach = len(mask) // 2
        if grid.opaque is not None and not camera.over_walls:
            bits = np.frombuffer(self._unshaded(row, column, reach), np.uint8)
            mask = mask & np.unpackbits(bits, count=mask.size).view(bool).reshape(mask.shape)
        top, left = row - reach, column - reach
        rows, columns = grid.shape
        if top < 0 or left < 0 or row + reach >= rows or column + reach >= columns:
            mask = mask[max(-top, 0) : rows - top, max(-left, 0) : columns - left]
            top, left = max(top, 0), max(left, 0)
        view = View(top, left, mask)
        if self._remote is not None and counted == camera and self._remote[view.window].any():
            inner = stencil(camera.trimmed(grid.cell), grid.cell, heading)
            inner = np.pad(inner, reach - len(inner) // 2)[
                top - row + reach :, left - column + reach :
            ]
            view.mask = mask & (inner[: len(mask), : mask.shape[1]] | ~self._remote[view.window])
        return view

    def _cast_shadows(self, row: int, column: int, reach: int) -> bytes:
        """Return the bits of the cells around a camera that no wall hides."""
        assert self._grid.opaque is not None
        side = 2 * reach + 1
        top, left = max(row - reach, 0), max(column - reach, 0)
        rows, columns = np.nonzero(
            self._grid.opaque[top : row + reach + 1, left : column + reach + 1]
        )
        walls = (rows + (top - row + reach)) * side + columns + (left - column + reach)
        shaded = _shaded(walls, reach, spared=-1)
        if self._grid.counts_rims and self._grid.area.exact_edges:
            # A cell across a field's edge shows its own ground. Nor do those next to it hide
            # that, or robots would have to face every step of a slanted edge.
            shaded[walls] = _shaded(walls, reach, spared=1)[walls]
        return np.packbits(~shaded).tobytes()


@lru_cache(maxsize=512)
def stencil(camera: Camera, cell: float, heading: int | None) -> Mask:
    """Return the footprint with no walls, centered on the camera."""
    if heading is None:
        return np.any([stencil(camera, cell, turn) for turn in range(HEADINGS)], axis=0)
    reach = int(camera.reach / cell + _SLACK)
    mask = in_footprint(camera, np.arange(-reach, reach + 1) * cell, heading)
    mask[reach, reach] = True
    return mask


def in_footprint(camera: Camera, offsets: NDArray[np.floating], heading: int) -> Mask:
    """Tell which points of a square lattice, whose lines lie so far off, a camera has in view."""
    angle = heading * math.tau / HEADINGS
    ahead = math.cos(angle) * offsets + math.sin(angle) * offsets[:, None]
    aside = np.abs(math.cos(angle) * offsets[:, None] - math.sin(angle) * offsets)
    mask: Mask
    if camera.shape == "rectangle":
        mask = (np.abs(ahead) <= camera.length / 2 + _SLACK) & (aside <= camera.width / 2 + _SLACK)
    else:
        mask = np.hypot(ahead, aside) <= camera.radius + _SLACK
    if camera.shape == "sector":
        mask &= np.arctan2(aside, ahead) <= camera.fov / 2 + _SLACK
    return mask


def unshaded(down: NDArray[np.intp], across: NDArray[np.intp], reach: int) -> Mask:
    """Return the square around a camera, without what walls so many rows and columns off hide."""
    side = 2 * reach + 1
    shaded = _shaded((down + reach) * side + across + reach, reach, spared=-1)
    return ~shaded[: side * side].reshape(side, side)


def _shaded(walls: NDArray[np.intp], reach: int, spared: int) -> Mask:
    bits = np.bitwise_or.reduce(_shadows(reach, spared)[walls], axis=0)
    return np.unpackbits(bits.view(np.uint8)).view(bool)


@lru_cache(maxsize=8)
def _shadows(reach: int, spared: int) -> NDArray[np.uint64]:
    """Return, for each cell around a camera, the bits of the cells that a wall there hides.

    It hides none within `spared` rows and columns of itself; with -1, it hides even itself.
    """
    side = 2 * reach + 1
    y, x = (axis.ravel().astype(np.int16) - reach for axis in np.indices((side, side)))
    table = np.zeros((side * side, math.ceil(side * side / 64) * 8), np.uint8)
    distance, half_cell = x * x + y * y, np.abs(x) + np.abs(y)
    for first in range(0, side * side, side):
        wall_x, wall_y = x[first : first + side, None], y[first : first + side, None]
        # Touching a corner counts, so that a diagonal wall does not leak.
        crossed = 2 * np.abs(wall_x * y - wall_y * x) <= half_cell
        between = (wall_x * x + wall_y * y > 0) & (distance[first : first + side, None] <= distance)
        if spared >= 0:
            between &= np.maximum(np.abs(wall_x - x), np.abs(wall_y - y)) > spared
        bits = np.packbits(crossed & between, axis=1)
        table[first : first + side, : bits.shape[1]] = bits
    return table.view(np.uint64)
