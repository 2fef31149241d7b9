"""The shortest ways from some waypoints of a floor, searched no farther than they must be."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rag_ros.maps.cameras import View
from rag_ros.maps.cells import Cells
from rag_ros.maps.floor import STEPS, Floor

TollsAt = Callable[[Any], Any]
"""Return how many more meters a meter costs at some complex points."""


def floods(
    floor: Floor, sources: Any, around: Any, spare: float, tolls: TollsAt | None
) -> Iterator[Flood]:
    """Search ever larger windows. The first holds the cells `around` too, with meters to spare."""
    (rows, columns), cells = floor.grid.shape, math.ceil(spare / floor.grid.cell)
    down, across = np.divmod(np.append(sources, around).astype(np.intp), columns)
    while True:
        window = (
            slice(max(down.min() - cells, 0), min(down.max() + cells + 1, rows)),
            slice(max(across.min() - cells, 0), min(across.max() + cells + 1, columns)),
        )
        yield (flood := Flood(floor, sources, window, tolls))
        if flood.is_enclosed:
            return
        cells *= 4


class Flood:
    """Dijkstra's search in one window of the grid. Cells go by their numbers on the whole grid."""

    def __init__(
        self, floor: Floor, sources: Any, window: tuple[slice, slice], tolls: TollsAt | None
    ) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        self._window, self._grid = window, floor.grid
        self._cells = np.add.outer(np.r_[window[0]] * floor.grid.shape[1], np.r_[window[1]])
        (height, width), count = self._cells.shape, self._cells.size
        factors = np.where(floor.has_waypoint[self._cells], 1.0, math.inf)
        if tolls is not None:
            factors += tolls(floor.points(self._cells))
        nodes = np.full((height + 2, width + 2), count, np.int32)  # one stands for all outside
        nodes[1:-1, 1:-1] = np.arange(count).reshape(height, width)
        heads = np.stack([nodes[1 + r :, 1 + c :][:height, :width] for r, c in STEPS], axis=-1)
        costs = floor.steps(window) * np.append(factors, math.inf)[heads]
        firsts = np.minimum(np.arange(count + 2, dtype=np.int32), count) * len(STEPS)
        graph = csr_matrix((costs.ravel(), heads.ravel(), firsts), shape=(count + 1, count + 1))
        self._meters, self._previous, _ = dijkstra(
            graph, indices=self._nodes(sources), min_only=True, return_predecessors=True
        )
        self._reached = np.isfinite(self._meters[:-1]).reshape(height, width)

    @property
    def is_enclosed(self) -> bool:
        """Whether no way leads out of the window."""
        (rows, columns), reached = self._window, self._reached
        sides = (
            (rows.start > 0, reached[0]),
            (rows.stop < self._grid.shape[0], reached[-1]),
            (columns.start > 0, reached[:, 0]),
            (columns.stop < self._grid.shape[1], reached[:, -1]),
        )
        return not any(inner and side.any() for inner, side in sides)

    @property
    def reached(self) -> Cells:
        """The cells to which a way leads."""
        rows, columns = self._window
        return Cells.of(View(rows.start, columns.start, self._reached), self._grid.shape[1])

    def meters_to(self, cells: Any) -> Any:
        """Return the cost of the way to some cells; infinite outside the window."""
        return self._meters[self._nodes(cells)]

    def back_from(self, cell: Any) -> Any:
        """Return the cells from one that was reached to the nearest source."""
        path = [int(self._nodes(cell))]
        while self._previous[path[-1]] >= 0:
            path.append(int(self._previous[path[-1]]))
        return self._cells.take(path)

    def _nodes(self, cells: Any) -> Any:
        (height, width), (down, across) = self._cells.shape, np.divmod(cells, self._grid.shape[1])
        down, across = down - self._window[0].start, across - self._window[1].start
        inside = (down >= 0) & (down < height) & (across >= 0) & (across < width)
        return np.where(inside, down * width + across, height * width)
