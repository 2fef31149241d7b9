"""Ways: the corners of a line to drive along, as an array of complex points."""

from __future__ import annotations

import cmath
import math
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.scenario.geometry import Pose

Way = NDArray[np.complex128]
_SAME = 1e-9


def displacement(before: Pose, after: Pose) -> tuple[float, float]:
    """Return by how many meters and radians two poses differ."""
    turn = abs(math.remainder(after.yaw - before.yaw, math.tau))
    return math.hypot(after.x - before.x, after.y - before.y), turn


def nearest_share(points: Any, starts: Any, ends: Any) -> Any:
    """Return how far along straight legs, from 0 to 1, they come nearest to some points."""
    legs = ends - starts
    share = ((points - starts) * np.conj(legs)).real / (np.abs(legs) ** 2 + _SAME)
    return np.minimum(np.maximum(share, 0.0), 1.0)


def leg_distances(points: Any, starts: Any, ends: Any) -> Any:
    """Return the distances from points to straight legs."""
    return np.abs(starts + nearest_share(points, starts, ends) * (ends - starts) - points)


def milestones(way: Way) -> NDArray[np.float64]:
    """Return how far along a way each of its corners lies."""
    return np.concatenate([[0.0], np.abs(way[1:] - way[:-1]).cumsum()])


def locate(points: Way, way: Way) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return how far points lie from a way, and how far along it."""
    if len(way) == 1:
        return np.abs(points - way[0]), np.zeros(len(points))
    starts, legs = way[:-1], way[1:] - way[:-1]
    shares = nearest_share(points[:, None], starts, way[1:])
    distances = np.abs(starts + shares * legs - points[:, None])
    nearest = np.arange(len(points)), distances.argmin(axis=1)
    return distances[nearest], (milestones(way)[:-1] + shares * np.abs(legs))[nearest]


def points_along(way: Way, spacing: float) -> tuple[Way, NDArray[np.float64]]:
    """Return evenly spaced points from one end of a way to the other, and how far along each is."""
    marks = milestones(way)
    along = np.linspace(0.0, marks[-1], math.ceil(marks[-1] / spacing) + 1)
    return np.interp(along, marks, way), along


def head(way: Way, length: float) -> Way:
    """Return the first meters of a way."""
    marks = milestones(way)
    return np.append(way[marks < min(length, marks[-1])], np.interp(length, marks, way))


def rest(way: Way, point: complex) -> Way:
    """Return a way from where it passes a point."""
    marks, passed = milestones(way), locate(np.array([point]), way)[1][0]
    return np.append(np.interp(passed, marks, way), way[marks > passed + 1e-6])


def passing(way: Way, point: complex, heading: complex, within: float) -> tuple[int, complex]:
    """Return the leg, and the place on it, at which the first meters of a way pass a point.

    Where the way doubles back, the leg in the direction of `heading` counts, or else the earlier.
    """
    if len(way) == 1:
        return 0, complex(way[0])
    legs, marks = way[1:] - way[:-1], milestones(way)
    feet = way[:-1] + nearest_share(point, way[:-1], way[1:]) * legs
    askew = np.abs(legs / (np.abs(legs) + _SAME) - heading)
    costs = np.abs(feet - point) + 0.02 * askew + 1e-4 * marks[:-1]
    leg = int(np.where(marks[:-1] <= within, costs, math.inf).round(9).argmin())
    return leg, complex(feet[leg])


def distinct(points: Sequence[complex]) -> list[complex]:
    """Leave out each point that is the same as the one before."""
    return [point for before, point in pairwise([math.inf, *points]) if point != before]


def corners(points: Sequence[complex], keep: Container[complex] = ()) -> list[complex]:
    """Leave out the points at which a way goes straight on, unless they are to be kept."""
    kept = [points[0]]
    for point, onward in pairwise(distinct(points[1:])):
        turn = (onward - point) * (point - kept[-1]).conjugate()
        if point in keep or (turn and abs(cmath.phase(turn)) > 1e-4):
            kept.append(point)
    return [*kept, points[-1]]
