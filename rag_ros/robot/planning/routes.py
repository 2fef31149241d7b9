"""The way to the nearest place that is still wanted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.footprints import Window
from rag_ros.maps.world import World
from rag_ros.model.area import Mask
from rag_ros.model.messages import Keepout, Neighbor, Pose

_CROWDED_COST = 20.0  # passing through another robot's place is the last resort
_SCARCITY = 4.0  # camera reaches of detour that a solid patch is worth, against a lone cell


@dataclass
class Route:
    """Waypoints that lead to a viewpoint of the cell at `row`, `column`."""

    row: int
    column: int
    waypoints: NDArray[np.intp]
    length: float


class Router:
    """Searches outward from one robot, no farther than it must."""

    def __init__(self, world: World, robot: int) -> None:
        """Route for one robot."""
        self._grid, self._floor = world.grid, world.floors[robot]
        self._viewpoints = world.viewpoints[robot]
        self._reach = world.robots[robot].camera.reach

    def nearest(
        self,
        pose: Pose,
        wanted: Callable[[Window], Mask],
        rivals: Sequence[Neighbor],
        avoid: Sequence[Keepout],
    ) -> Route | None:
        """Return a route to a near wanted cell, leaving to rivals what is nearer to them."""
        entry = self._floor.entry(pose.x, pose.y)
        if entry is None:
            return None
        graph = None if self._floor.is_open and not avoid else self._graph(avoid)
        limit, area = 3 * self._reach, self._grid.area
        while True:
            bound = math.inf if limit > area.width + area.height else limit
            rows, columns = self._wanted_cells(pose, wanted, bound)
            route = self._cheapest(pose, entry, graph, rows, columns, rivals, bound)
            if route is not None or math.isinf(bound):
                return route
            limit *= 3

    def _cheapest(
        self,
        pose: Pose,
        entry: int,
        graph: object,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        rivals: Sequence[Neighbor],
        limit: float,
    ) -> Route | None:
        """Return the route to the cheapest of some cells, if it costs less than `limit`."""
        floor, viewpoints = self._floor, self._viewpoints[rows, columns]
        rivalry, scarcity = (
            self._rivalry(pose, rows, columns, rivals),
            self._scarcity(rows, columns),
        )
        x, y = floor.waypoint(viewpoints)
        start_x, start_y = (pose.x, pose.y) if graph is None else floor.waypoint(entry)
        costs, previous = np.hypot(x - start_x, y - start_y) + rivalry + scarcity, None
        # No route is shorter than the straight line, which often spares the search.
        if graph is not None and costs.min(initial=math.inf) < limit:
            lengths, previous = _dijkstra(graph, entry, limit)
            costs = lengths[viewpoints] + rivalry + scarcity
        if costs.min(initial=math.inf) >= limit:
            return None
        best = int(costs.argmin())
        path = [int(viewpoints[best])]
        while previous is not None and path[-1] != entry:
            path.append(int(previous[path[-1]]))
        x, y = floor.waypoint(path)
        length = np.hypot(np.diff(x, append=pose.x), np.diff(y, append=pose.y)).sum()
        return Route(int(rows[best]), int(columns[best]), np.array(path[::-1]), float(length))

    def _wanted_cells(
        self, pose: Pose, wanted: Callable[[Window], Mask], limit: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        row, column = self._grid.locate(pose.x, pose.y)
        cells = int(min((limit + self._reach) / self._grid.cell + 1, max(self._grid.shape)))
        top, left = max(row - cells, 0), max(column - cells, 0)
        window = slice(top, row + cells + 1), slice(left, column + cells + 1)
        rows, columns = np.nonzero(wanted(window) & (self._viewpoints[window] >= 0))
        return rows + top, columns + left

    def _rivalry(
        self,
        pose: Pose,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        rivals: Sequence[Neighbor],
    ) -> NDArray[np.float64]:
        x, y = self._grid.center(rows, columns)
        ours = nearest = (x - pose.x) ** 2 + (y - pose.y) ** 2
        for rival in rivals:
            nearest = np.minimum(nearest, (x - rival.pose.x) ** 2 + (y - rival.pose.y) ** 2)
        return np.asarray(np.sqrt(ours) - np.sqrt(nearest))

    def _scarcity(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.float64]:
        side = math.ceil(self._reach / self._grid.cell)
        blocks = rows // side * (self._grid.shape[1] // side + 1) + columns // side
        return np.asarray(_SCARCITY * self._reach * (1 - np.bincount(blocks)[blocks] / side**2))

    def _graph(self, avoid: Sequence[Keepout]) -> object:
        graph = self._floor.graph
        if not avoid:
            return graph
        x, y = self._floor.waypoint(slice(None))
        crowded = np.zeros(len(x), bool)
        for keepout in avoid:
            radius = keepout.spread + keepout.gap + self._grid.cell / 2
            crowded |= (x - keepout.x) ** 2 + (y - keepout.y) ** 2 < radius**2
        graph = graph.copy()
        graph.data[crowded[graph.indices]] *= _CROWDED_COST
        return graph


def _dijkstra(
    graph: object, entry: int, limit: float
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    from scipy.sparse.csgraph import dijkstra

    lengths, previous = dijkstra(graph, indices=entry, limit=limit, return_predecessors=True)
    return lengths, previous
