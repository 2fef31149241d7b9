"""Parallel lanes over some cells."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rag_ros.maps.grid import Grid
from rag_ros.scenario.area import Mask

_ANGLES = np.radians(np.arange(0, 180, 0.25))
_NOTICEABLY = 0.98  # as wide, for which lanes leave the map's own axes


def slant(grid: Grid, angle: float) -> float:
    """Return the angle between a direction and the nearest of the grid's rows and columns."""
    return round(abs(math.remainder(angle - grid.area.origin[2], math.pi / 2)), 6)


def narrowest_across(grid: Grid, cells: Mask) -> float:
    """Return the direction, in the map frame, in which lanes over some cells are fewest."""
    rows = np.flatnonzero(cells.any(axis=1))
    ends = cells[rows].argmax(axis=1), cells.shape[1] - 1 - cells[rows, ::-1].argmax(axis=1)
    outline = np.concatenate(ends) + 1j * np.tile(rows, 2)
    widths = np.ptp((outline * np.exp(-1j * _ANGLES)[:, None]).imag, axis=1)
    widths[:: len(_ANGLES) // 2] *= _NOTICEABLY
    return float(grid.area.origin[2] + _ANGLES[widths.round(3).argmin()])


class Lanes(NamedTuple):
    """Strips side by side. A *place* is complex, and counts cells along and across them."""

    origin: complex  # of the places, in the map frame
    unit: complex  # one cell along the lanes, in the map frame
    edge: float  # of the first strip
    pitch: float
    on_cells: bool  # the lanes run along rows or columns

    @classmethod
    def over(cls, grid: Grid, cells: Any, angle: float, swath: float, leeway: float = 0.0) -> Lanes:
        """Lay the fewest lanes of `swath` cells that leave at most `leeway` of one open."""
        on_cells = not slant(grid, angle)
        if on_cells:  # so that places across rise with the rows or columns
            upright = round((angle - grid.area.origin[2]) / (math.pi / 2)) % 2
            angle = grid.area.origin[2] - upright * math.pi / 2
        origin, unit = complex(grid.points(0)), cmath.rect(grid.cell, angle)
        across = ((grid.points(cells) - origin) / unit).imag.round(6)
        width = np.ptp(across) + 1
        count = max(math.ceil(width / swath - leeway - 1e-6), 1)
        pitch = min(width / count, swath)
        return cls(origin, unit, across.min() - 0.5 + (width - pitch * count) / 2, pitch, on_cells)

    def places(self, points: Any) -> tuple[Any, Any]:
        """Return how many whole cells along some points lie, and in which strips."""
        places = (points - self.origin) / self.unit
        strips = np.floor((places.imag - self.edge) / self.pitch + 1e-6)
        return np.floor(places.real + 0.501).astype(np.int64), strips.astype(np.int64)

    def lines(self, points: Any, gap: float) -> Iterator[Any]:
        """Yield the middle of each strip, cell by cell, as far as it has points with no `gap`."""
        along, strips = self.places(points)
        for strip in np.unique(strips):
            middle = self.edge + (strip + 0.5) * self.pitch
            # A sweep reaches half a cell farther toward the higher rows and columns.
            middle = math.floor(middle + 1e-6) if self.on_cells else middle
            taken = np.unique(along[strips == strip])
            for part in np.split(taken, np.flatnonzero(np.diff(taken) > gap) + 1):
                yield self.origin + (np.arange(part[0], part[-1] + 1) + 1j * middle) * self.unit
