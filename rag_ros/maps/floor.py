"""Where robots of one size can stand and drive, and from where they can see each cell."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import Optics
from rag_ros.maps.grid import Grid, grow
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera

STEPS = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across])
_TIGHT_COST = 2.0
_STRIP_ROWS = 128  # bounds the memory of the distance transform


class Obstacles:
    """The area's edge, plus its walls or its no-fly zones. Points are in the area's frame."""

    def __init__(self, grid: Grid, layer: Mask | None, reach: float) -> None:
        """Measure distances to `layer`, exactly up to `reach`."""
        self._grid = grid
        self._blocked = None if layer is None else grid.refine(layer)
        self.field: NDArray[np.float32] | None = None
        if self._blocked is not None:
            self.field = _distance_field(self._blocked, grid.pixel, reach)

    def clearance(self, u: Any, v: Any) -> Any:
        """Return the clearance of points; with a layer, of their pixels' centers."""
        area = self._grid.area
        if self.field is None:
            return np.minimum(np.minimum(u, area.width - u), np.minimum(v, area.height - v))
        # The outermost pixels touch the edge, so they stand in for all beyond it.
        rows, columns = self.field.shape
        row = np.minimum(np.maximum(v / self._grid.pixel, 0), rows - 1).astype(np.intp)
        column = np.minimum(np.maximum(u / self._grid.pixel, 0), columns - 1).astype(np.intp)
        return self.field.take(row * columns + column)

    def touches(self, u: float, v: float, radius: float) -> bool:
        """Tell exactly whether a disc overlaps an obstacle."""
        area, pixel = self._grid.area, self._grid.pixel
        if min(u, v, area.width - u, area.height - v) < radius - 1e-9:
            return True
        if self._blocked is None:
            return False
        top, left = max(int((v - radius) / pixel), 0), max(int((u - radius) / pixel), 0)
        rows, columns = np.nonzero(
            self._blocked[top : int((v + radius) / pixel) + 1, left : int((u + radius) / pixel) + 1]
        )
        du = np.maximum(np.abs((columns + left + 0.5) * pixel - u) - pixel / 2, 0)
        dv = np.maximum(np.abs((rows + top + 0.5) * pixel - v) - pixel / 2, 0)
        return bool((np.hypot(du, dv) < radius - 1e-9).any())


def _distance_field(blocked: Mask, pixel: float, reach: float) -> NDArray[np.float32]:
    """Bound from below the distance from each pixel's center to the nearest blocked square."""
    from scipy.ndimage import distance_transform_edt  # an open area starts without SciPy

    free = ~np.pad(blocked, 1, constant_values=True)
    halo = math.ceil(reach / pixel) + 2
    field = np.empty(free.shape, np.float32)
    for first in range(0, len(free), _STRIP_ROWS):
        low = max(first - halo, 0)
        distances = distance_transform_edt(free[low : first + _STRIP_ROWS + halo])
        field[first : first + _STRIP_ROWS] = np.minimum(
            distances[first - low :][:_STRIP_ROWS], halo
        )
    return (field[1:-1, 1:-1] - np.float32(math.sqrt(0.5))) * np.float32(pixel)


class Floor:
    """Straight runs that keep a clearance, and a mesh of waypoints for longer routes.

    Each cell holds at most one waypoint, numbered like the cell. It sits at the cell's center
    unless a wall is near; then it shifts away, which lets a coarse mesh pass narrow doors.
    """

    def __init__(self, grid: Grid, obstacles: Obstacles, radius: float, margin: float) -> None:
        """Lay out the floor for a disc of `radius`."""
        self.grid, self.obstacles, self.radius = grid, obstacles, radius
        self.is_open = obstacles.field is None
        self.needed = radius + (margin if self.is_open else max(margin, 0.75 * grid.pixel))
        # Where there is room, paths keep this much more, for curves and for poses that are off.
        self.comfortable = self.needed + max(margin, radius / 2)
        self.room = self.comfortable - self.needed  # they leave as much to other robots
        self.roomy = (self.needed + self.comfortable) / 2  # will do between two places with that
        self._u, self._v, self.has_waypoint = self._place_waypoints()
        self.derived: dict[object, Any] = {}  # viewpoints, which last as long as it

    def points(self, index: Any) -> Any:
        """Return waypoints in the map frame, as complex numbers."""
        x, y = self.grid.area.to_map(self._u[index], self._v[index])
        return x + 1j * y

    def runs(self, x: float, y: float, angles: list[float], limit: float) -> list[float]:
        """Return how far a robot can drive straight at each angle, up to `limit`."""
        area = self.grid.area
        u, v = area.to_local(x, y)
        if self.is_open:
            if min(u, v, area.width - u, area.height - v) >= self.needed + limit:
                return [limit] * len(angles)
            return [self._run_to_edge(u, v, angle - area.origin[2], limit) for angle in angles]
        lengths = np.linspace(0.0, limit, math.ceil(2 * limit / self.grid.pixel) + 2)
        local, along = np.array(angles) - area.origin[2], lengths[:, None]
        reached = self._reached(u + np.cos(local) * along, v + np.sin(local) * along)
        return [float(run) for run in (reached * along).max(axis=0)]

    def clearance(self, points: Any) -> Any:
        """Return the clearance of complex points in the map frame."""
        return self.obstacles.clearance(*self.grid.area.to_local(points.real, points.imag))

    def narrowest(self, starts: Any, ends: Any) -> Any:
        """Return the least clearance on each line between complex points in the map frame."""
        if self.is_open:
            return np.minimum(self.clearance(starts), self.clearance(ends))
        longest = np.abs(ends - starts).max(initial=0.0)
        along = np.linspace(0.0, 1.0, math.ceil(2 * longest / self.grid.pixel) + 2)[:, None]
        return self.clearance(starts + (ends - starts) * along).min(axis=0)

    def room_along(self, start: complex, end: complex) -> float:
        """Return the same for one line, several times as quickly."""
        area = self.grid.area
        (u, v), (last_u, last_v) = (area.to_local(at.real, at.imag) for at in (start, end))
        at_edge = min(
            u, v, last_u, last_v, area.width - max(u, last_u), area.height - max(v, last_v)
        )
        field, pixel = self.obstacles.field, self.grid.pixel
        if field is None or at_edge < pixel:
            return float(at_edge)
        along = _shares(math.ceil(2 * abs(end - start) / pixel) + 2)
        rows = (along * ((last_v - v) / pixel) + v / pixel).astype(np.intp)
        columns = (along * ((last_u - u) / pixel) + u / pixel).astype(np.intp)
        return float(field[rows, columns].min())

    def can_drive(self, start: complex, ends: Any) -> NDArray[np.bool_]:
        """Tell to which complex points a robot can drive straight."""
        if self.is_open:
            return np.asarray(self.clearance(ends) >= self.needed - 1e-9)
        to_local = self.grid.area.to_local
        return self._are_clear(*to_local(start.real, start.imag), *to_local(ends.real, ends.imag))

    def entry(self, x: float, y: float) -> int | None:
        """Return the nearest waypoint that a robot can drive straight to."""
        row, column = self.grid.locate(x, y)
        rows, columns = self.grid.shape
        reach = math.ceil(self.needed / self.grid.cell) + 1
        near = np.add.outer(
            np.arange(max(row - reach, 0), min(row + reach + 1, rows)) * columns,
            np.arange(max(column - reach, 0), min(column + reach + 1, columns)),
        ).ravel()
        near = near[self.has_waypoint[near]]
        here, points = complex(x, y), self.points(near)
        distances = np.where(self.can_drive(here, points), np.abs(points - here), math.inf)
        return int(near[distances.argmin()]) if np.isfinite(distances).any() else None

    @cached_property
    def regions(self) -> NDArray[np.int32]:
        """The number of each waypoint's connected region; -1 where there is no waypoint."""
        labels = np.zeros(len(self._u), np.int32)
        if not self.is_open:
            from scipy.sparse.csgraph import connected_components

            labels = connected_components(self.graph, directed=False)[1]
        return np.where(self.has_waypoint, labels, -1).astype(np.int32)

    @cached_property
    def graph(self) -> Any:
        """The costs of the clear lines between adjacent waypoints, as a sparse matrix.

        A line costs its length, and more if it passes a wall closely.
        """
        from scipy.sparse import csr_matrix

        index = np.arange(len(self._u), dtype=np.int32).reshape(self.grid.shape)
        adjacent = [
            (index[:, :-1], index[:, 1:]),
            (index[:-1], index[1:]),
            (index[:-1, :-1], index[1:, 1:]),
            (index[:-1, 1:], index[1:, :-1]),
        ]
        a, b = (np.concatenate([pair[end].ravel() for pair in adjacent]) for end in (0, 1))
        keep = self.has_waypoint[a] & self.has_waypoint[b]
        length = np.hypot(self._u[a] - self._u[b], self._v[a] - self._v[b])
        if not self.is_open:
            spare = self.obstacles.clearance(self._u, self._v) - self.needed
            doubtful = np.flatnonzero(keep & (spare[a] + spare[b] < length + 3 * self.grid.pixel))
            for part in np.array_split(doubtful, len(doubtful) // 10_000 + 1):
                ends = self._u[a[part]], self._v[a[part]], self._u[b[part]], self._v[b[part]]
                keep[part] = self._are_clear(*ends)
            length[np.minimum(spare[a], spare[b]) < self.room] *= _TIGHT_COST
        a, b, length = a[keep], b[keep], length[keep]
        both_ways = np.concatenate([a, b]), np.concatenate([b, a])
        return csr_matrix((np.tile(length, 2), both_ways), shape=(index.size, index.size))

    def steps(self, window: tuple[slice, slice]) -> NDArray[np.float32]:
        """Return the same costs for a part of the grid, by row, column and each of `STEPS`."""
        if not self.is_open:  # an open floor may have millions of cells, and needs no table
            return self._steps[window]
        shape = self.has_waypoint.reshape(self.grid.shape)[window].shape
        lengths = np.hypot(*STEPS.T).astype(np.float32) * self.grid.cell
        return np.broadcast_to(lengths, (*shape, len(STEPS)))

    @cached_property
    def _steps(self) -> NDArray[np.float32]:
        edges, columns = self.graph.tocoo(), self.grid.shape[1]
        down, across = np.subtract(np.divmod(edges.col, columns), np.divmod(edges.row, columns))
        place = 3 * down + across + 4
        steps = np.full((len(self._u), len(STEPS)), np.inf, np.float32)
        steps[edges.row, place - (place > 4)] = edges.data
        return steps.reshape(*self.grid.shape, len(STEPS))

    def _are_clear(self, u0: Any, v0: Any, u1: Any, v1: Any) -> NDArray[np.bool_]:
        longest = np.hypot(u1 - u0, v1 - v0).max(initial=0.0)
        along = np.linspace(0.0, 1.0, math.ceil(2 * longest / self.grid.pixel) + 2)[:, None]
        return np.asarray(self._reached(u0 + (u1 - u0) * along, v0 + (v1 - v0) * along)[-1])

    def _reached(self, u: Any, v: Any) -> Any:
        """Tell at which samples, one line a column, a robot may stop.

        A robot that starts too near a wall may leave, as long as it gets no nearer.
        """
        clearance = self.obstacles.clearance(u, v)
        floor = np.clip(np.maximum.accumulate(clearance, axis=0), 0.0, self.needed)
        return np.logical_and.accumulate(clearance >= floor, axis=0) & (clearance >= self.needed)

    def _run_to_edge(self, u: float, v: float, angle: float, limit: float) -> float:
        area = self.grid.area
        for at, rate, size in ((u, math.cos(angle), area.width), (v, math.sin(angle), area.height)):
            if abs(rate) > 1e-9:
                limit = min(limit, ((size - self.needed if rate > 0 else self.needed) - at) / rate)
        return max(limit, 0.0)

    def _place_waypoints(self) -> tuple[Any, Any, NDArray[np.bool_]]:
        grid, field = self.grid, self.obstacles.field
        rows, columns = (axis.ravel() for axis in np.indices(grid.shape))
        if field is None:
            u, v = (columns + 0.5) * grid.cell, (rows + 0.5) * grid.cell
            inner_u = np.clip(u, self.needed, grid.area.width - self.needed)
            inner_v = np.clip(v, self.needed, grid.area.height - self.needed)
            in_cell = np.maximum(np.abs(inner_u - u), np.abs(inner_v - v)) < 0.45 * grid.cell
            fits = min(grid.area.width, grid.area.height) >= 2 * self.needed
            return inner_u, inner_v, in_cell & fits
        side = grid.pixels_per_cell
        down, across = np.divmod(np.arange(side * side), side)
        off_center = np.hypot(down - (side - 1) / 2, across - (side - 1) / 2) * grid.pixel
        comfort = grid.by_cell(np.minimum(field, np.float32(self.needed + grid.pixel)), -1.0)
        comfort -= (0.01 * off_center).astype(np.float32)
        best = comfort.argmax(axis=-1).ravel()
        u = (columns * side + across[best] + 0.5) * grid.pixel
        v = (rows * side + down[best] + 0.5) * grid.pixel
        return u, v, self.obstacles.clearance(u, v) >= self.needed


@lru_cache(maxsize=1024)
def _shares(count: int) -> NDArray[np.float64]:
    return np.linspace(0.0, 1.0, count)


def find_viewpoints(
    floor: Floor, region: int, optics: Optics, camera: Camera, wanted: Mask
) -> NDArray[np.int32]:
    """Return for each wanted cell a waypoint of `region` that sees it, or -1.

    The planner can drive to every such waypoint, so all that has one can really be covered.
    """
    reachable = (floor.regions == region).reshape(wanted.shape)
    index = np.arange(wanted.size, dtype=np.int32).reshape(wanted.shape)
    viewpoints = np.where(reachable & wanted, index, -1).astype(np.int32)
    unseen = wanted & ~reachable
    reach = int(camera.reach / floor.grid.cell) + 1
    tried = ~reachable
    # Near waypoints go first, so that a cell's viewpoint is seldom far from it.
    for ring in sorted({min(ring, reach) for ring in (1, 3, reach)}):
        candidates = grow(unseen, ring) & ~tried
        tried |= candidates
        for row, column in np.argwhere(candidates).tolist():
            top, left = max(row - reach, 0), max(column - reach, 0)
            if not unseen[top : row + reach + 1, left : column + reach + 1].any():
                continue
            view = optics.view_from(row, column, camera, None)
            found = unseen[view.window] & view.mask
            viewpoints[view.window][found] = index[row, column]
            unseen[view.window] ^= found
    return viewpoints


def within_half_reach(floor: Floor, region: int, camera: Camera) -> Mask:
    """Return the cells to which a robot can come nearer than half of what its camera sees."""
    reachable = (floor.regions == region).reshape(floor.grid.shape)
    return grow(reachable, math.ceil(camera.half_width / floor.grid.cell / 2))
