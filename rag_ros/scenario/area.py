"""The ground that a mission covers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.scenario.keys import Key, Point

Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Georeference:
    """Where the map frame lies on the Earth: a point in it is `zero + (x, y) / unit` in a grid."""

    system: Annotated[str, Key(example="EPSG:32631")]  # the grid, as text that PROJ reads
    zero: Point = (0.0, 0.0)
    unit: Annotated[float, Key(1e-6, 1e6)] = 1.0  # meters in a unit of the grid


@dataclass(frozen=True, eq=False)
class Area:
    """A rectangle with optional layers of pixels.

    Layers share one shape, are indexed `[row, column]`, and have row 0 at the *bottom*. The
    area's own frame has its origin at the lower left corner; `origin` is that corner's x, y and
    yaw in the map frame. With no layer at all, `resolution` is unused.
    """

    width: float
    height: float
    resolution: float = 1.0
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    walls: Mask | None = None  # occupied or unknown: stops ground robots and their cameras
    no_fly: Mask | None = None  # stops flying robots
    priority: NDArray[np.float32] | None = None  # weight per pixel, at least 0
    # Only for a field: the part of `no_fly` that a wider `transit` would open, since it lies
    # past the field's edge and in no zone or fence.
    outside: Mask | None = None
    georeference: Georeference | None = None
    exact_edges: bool = False  # its walls are drawn lines, so the ground counts right up to them

    @cached_property
    def padded_walls(self) -> Mask | None:
        """The walls in a frame of free pixels, for rays that leave the area."""
        return None if self.walls is None else np.pad(self.walls, 1)

    def at(self, layer: NDArray[Any], u: Any, v: Any) -> Any:
        """Return a layer's values at points of the area's own frame, or at the nearest edge."""
        row, column = (
            np.clip(np.divide(at, self.resolution), 0, size - 1).astype(np.intp)
            for at, size in zip((v, u), layer.shape, strict=True)
        )
        return layer[row, column]

    def to_local(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Turn numbers or arrays from the map frame into the area's own."""
        x0, y0, yaw = self.origin
        if not yaw:
            return x - x0, y - y0
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cos * (x - x0) + sin * (y - y0), cos * (y - y0) - sin * (x - x0)

    def to_map(self, u: Any, v: Any) -> tuple[Any, Any]:
        """Turn numbers or arrays from the area's own frame into the map frame."""
        x0, y0, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        return x0 + cos * u - sin * v, y0 + sin * u + cos * v
