"""Check that a frame shows the footprint that it is to be counted for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rag_ros.model.messages import Camera, Pose
from rag_ros.model.scenario import Overlap, Robot
from rag_ros.photos.geometry import Lens, Pose3d, ground_to_camera, looks_ahead

_LEAST_SHOWN, _TOLERANCE = 0.8, 0.95  # of the whole footprint, and of what is no overlap


class Framing:
    """A tilt moves the footprint; a narrow lens, a wrong mount or a low flight leaves part out."""

    def __init__(self, robot: Robot, overlap: Overlap) -> None:
        self._looks_ahead = looks_ahead(robot)
        self._outline = _outline(
            robot.camera.scaled(max(_LEAST_SHOWN, _TOLERANCE * (1 - overlap.side)))
        )

    def footprint(self, body: Pose3d, mount: Pose3d, lens: Lens) -> Pose | None:
        """Return the pose of the footprint that a frame shows, or None if it does not show one."""
        (x, y, z), yaw, camera = body.position, body.yaw, body.then(mount)
        center = complex(x, y)
        if not self._looks_ahead:
            center += _aim(camera) - _aim(Pose3d.level(Pose(x, y, yaw), z).then(mount))
        points = center + self._outline * complex(math.cos(yaw), math.sin(yaw))
        seen = np.column_stack([points.real, points.imag, np.ones(len(points))])
        seen = seen @ ground_to_camera(camera).T
        if not (seen[:, 2] > 0).all():
            return None
        sides = 1 if self._looks_ahead else 2  # a level camera never sees the floor at its feet
        pixels = lens.project(seen)[:, :sides] + 0.5
        inside = (pixels >= 0) & (pixels <= (lens.width, lens.height)[:sides])
        return Pose(center.real, center.imag, yaw) if inside.all() else None


def _aim(camera: Pose3d) -> complex:
    """Return where the optical axis meets the ground; NaN if it does not."""
    (x, y, z), (east, north, up) = camera.position, camera.rotation.apply((0, 0, 1))
    return complex(x, y) - complex(east, north) * z / up if up < 0 < z else complex(math.nan)


def _outline(camera: Camera) -> Any:
    if camera.shape == "rectangle":
        corner = complex(camera.length, camera.width) / 2
        return np.array([corner, -corner, corner.conjugate(), -corner.conjugate()])
    half = camera.fov / 2 if camera.shape == "sector" else math.pi
    return camera.radius * np.exp(1j * np.linspace(-half, half, 9))
