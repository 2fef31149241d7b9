"""Turn GeoJSON coordinates into meters in the map frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # one row of x and y, or of longitude and latitude, per point

_EQUATOR_RADIUS = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass(frozen=True)
class Projection:
    """A file's coordinates, and the point in them that is the map frame's zero."""

    degrees: bool = False
    zero: tuple[float, float] = (0.0, 0.0)

    def __call__(self, points: Points) -> Points:
        """Return meters east and north of `zero`, on the plane that touches the Earth there."""
        if not self.degrees:
            return points - self.zero
        x, y, z = _earth_centered(points[:, 0] - self.zero[0], points[:, 1])
        x0, _, z0 = _earth_centered(np.zeros(1), np.array([self.zero[1]]))
        latitude = np.radians(self.zero[1])
        return np.column_stack([y, np.cos(latitude) * (z - z0) - np.sin(latitude) * (x - x0)])


def _earth_centered(longitude: Points, latitude: Points) -> tuple[Points, Points, Points]:
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    normal = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return ring * np.cos(longitude), ring * np.sin(longitude), height


def could_be_degrees(points: Points) -> bool:
    """Tell whether all points are valid as longitude and latitude."""
    return bool((np.abs(points) <= (180, 90)).all())


def unwrapped(points: Points) -> Points:
    """Shift longitudes by whole turns so that an area on the 180th meridian is in one piece."""
    turns = np.round((points[:, 0] - points[0, 0]) / 360)
    return np.column_stack([points[:, 0] - 360 * turns, points[:, 1]])


def span(points: Points) -> float:
    """Return the longer side of the points' bounding box."""
    return float(np.ptp(points, axis=0).max())
