"""The cells to cover, gathered in patches that are few enough to divide among a team."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.floor import Floor
from rag_ros.maps.grid import Grid, grow
from rag_ros.maps.lanes import Lanes

_OVERLAP = 1.2  # meters of route to a meter of perfect lanes
_ALONG_WALLS = 0.16  # meters of route that a meter of wall adds
_TO_A_SWATH, _MOST = 6, 500  # patches; the latter for each robot


class Patches:
    """Arrays by patch, and by each of `cells`. Points are complex, in the area's own frame."""

    def __init__(
        self,
        grid: Grid,
        weights: NDArray[np.float64],
        swath: float,
        robots: int,
        layout: Floor | Lanes | None,
        viewpoints: Iterable[NDArray[np.int32]],
    ) -> None:
        """Gather the cells with a weight: by ways on a floor, along lanes, or in plain squares."""
        self.grid, self.cells = grid, np.flatnonzero(weights)
        self.in_lanes, self.links = isinstance(layout, Lanes), None
        self.efforts = weights.take(self.cells) * grid.cell**2  # square meters to sweep
        side = max(swath / _TO_A_SWATH / grid.cell, math.sqrt(len(self.cells) / robots / _MOST))
        side = max(round(side), 1)
        down, across = np.divmod(self.cells, grid.shape[1])
        if isinstance(layout, Lanes):  # flown back and forth
            along, strips = layout.places(grid.points(self.cells))
            along = (along - along.min()) // side
            labels = strips * (along.max() + 1) + np.where(strips % 2, along.max() - along, along)
            self.of_cells = np.unique(labels, return_inverse=True)[1]
        elif layout is None:
            labels = down // side * grid.shape[1] + across // side
            self.of_cells = np.unique(labels, return_inverse=True)[1]
            self.efforts *= _OVERLAP
        else:
            of_waypoints, self.links = _by_ways(layout, side)
            self.of_cells = of_waypoints[_seen_from(layout, self.cells, viewpoints)]
            by_walls = 0 if grid.opaque is None else grow(grid.opaque, 1).take(self.cells)
            self.efforts *= _OVERLAP + by_walls * _ALONG_WALLS * swath / grid.cell
        count = self.of_cells.max() + 1 if self.links is None else self.links.shape[0]
        sizes = np.bincount(self.of_cells, minlength=count).clip(1)
        u, v = (np.bincount(self.of_cells, at + 0.5, count) / sizes for at in (across, down))
        self.points, self.side = ((u + 1j * v) * grid.cell).round(3), side * grid.cell
        self.loads = np.bincount(self.of_cells, self.efforts, count)

    def meters_from(self, patch: int) -> Any:
        """Return the ways on the floor to all patches; where there is none, a long line."""
        from scipy.sparse.csgraph import dijkstra

        meters = dijkstra(self.links, indices=patch) / 1000
        return np.where(
            meters < math.inf, meters, 3 * np.abs(self.points - self.points[patch]).round(3)
        )


def nearest(points: Any, to: Any) -> tuple[Any, Any]:
    """Return for each of the points `to` how far the nearest of some points is, and its index."""
    from scipy.spatial import cKDTree

    tree = cKDTree(np.column_stack([points.real, points.imag]))
    meters, found = tree.query(np.column_stack([to.real, to.imag]))
    return meters, found


def _by_ways(floor: Floor, side: int) -> tuple[Any, Any]:
    """Return each waypoint's patch, which no wall cuts, and the millimeters between patches."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    columns, waypoints = floor.grid.shape[1], np.flatnonzero(floor.has_waypoint)
    down, across = np.divmod(waypoints, columns)
    squares = (down // side * columns + across // side) * len(floor.regions) + floor.regions[
        waypoints
    ]
    order = np.lexsort(
        (np.abs(down % side - side // 2) + np.abs(across % side - side // 2), squares)
    )
    seeds = np.sort(waypoints[order[np.unique(squares[order], return_index=True)[1]]])
    graph = floor.graph.copy()
    graph.data = _millimeters(graph.data)
    sources = dijkstra(graph, indices=seeds, min_only=True, return_predecessors=True)[2]
    patches, edges = np.searchsorted(seeds, sources), graph.tocoo()
    a, b = np.divmod(np.unique(patches[edges.row] * len(seeds) + patches[edges.col]), len(seeds))
    a, b = a[a != b], b[a != b]
    lengths = _millimeters(np.abs(floor.points(seeds[a]) - floor.points(seeds[b])))
    return patches, csr_matrix((lengths, (a, b)), shape=(len(seeds),) * 2)


def _millimeters(meters: Any) -> Any:
    """Round such that no length which a map is likely to have lies near a tie."""
    return np.maximum(np.ceil(meters * 1000 - 0.3), 1.0)


def _seen_from(floor: Floor, cells: Any, viewpoints: Iterable[NDArray[np.int32]]) -> Any:
    """Return for each cell a waypoint of a floor: one that shows it, or else the nearest."""
    found = np.full(len(cells), -1)
    for each in viewpoints:
        seen_from = each.take(cells)
        found = np.where(
            (found < 0) & (seen_from >= 0) & floor.has_waypoint[seen_from], seen_from, found
        )
    if (lost := found < 0).any():
        waypoints = np.flatnonzero(floor.has_waypoint)
        rows, columns = np.divmod(np.append(waypoints, cells[lost]), floor.grid.shape[1])
        found[lost] = waypoints[nearest(*np.split(columns + 1j * rows, [len(waypoints)]))[1]]
    return found
