"""Choose the frames that a robot keeps, and tell which views they vouch for.

A view of new ground is *owed* until a kept frame shows it. The latest frame always shows all that
is owed, so the robot can wait: it keeps that frame once the next one would lose some of it, or
would be too far on for the overlap. The owed views count when the frame is on the disk.

Views are those of the footprint without its overlap. A frame vouches for a little more than that,
which saves taking one for every wobble.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rag_ros.maps.footprints import Window
from rag_ros.maps.world import World
from rag_ros.model.area import Mask
from rag_ros.model.events import Frame, Keep, Stored
from rag_ros.model.messages import Camera, Pose
from rag_ros.robot.motion.odometer import MAX_TRAIL

_VOUCHES, _VOUCHES_AT_MOST = 1.5, 0.9  # of the planned footprint, and of the whole one
_LEAST_OVERLAP = 0.05  # between one photo and the next, or whole cells would leave seams
_NO_CELLS = np.zeros(0, np.intp)


class _Kept(NamedTuple):
    frame: Frame
    cells: Any  # that it vouches for
    at: float


class Shutter:
    """Cells are numbered row by row."""

    def __init__(self, world: World, robot: int, wanted: Callable[[Window], Mask]) -> None:
        scenario, whole = world.scenario, world.scenario.robots[robot]
        overlap = scenario.overlap_of(whole)
        self._world, self._wanted, self._camera = world, wanted, world.robots[robot].camera
        self._timeout = whole.hardware.image_timeout
        shares = 1 - overlap.forward, 1 - overlap.side
        self._vouched = whole.camera.scaled(
            *(max(share, min(_VOUCHES * share, _VOUCHES_AT_MOST)) for share in shares)
        )
        self._spacing = [
            side * min(share, 1 - _LEAST_OVERLAP)
            for side, share in zip(_sides(whole.camera), shares, strict=True)
        ]
        # Seconds after which a place needs another photo.
        steps = {"none": 1, "cumulative": math.inf, "fading": max(scenario.fade_steps / 10, 1)}
        self._lasts = steps[scenario.memory] * world.period
        self._latest: Frame | None = None
        self._kept: _Kept | None = None
        self._viewed: object = None
        self._owed_cells, self._owed = _NO_CELLS, list[Pose]()
        self._storing: dict[int, list[Pose]] = {}
        self._for_briefing: deque[Pose] = deque(maxlen=16 * MAX_TRAIL)
        self._for_arrival: deque[Pose] = deque(maxlen=16 * MAX_TRAIL)
        self._taken_at = self._heard_at = self.moved_at = -math.inf
        self.too_seldom = False  # the last photo came too late for the overlap

    def is_down(self, now: float) -> bool:
        """Tell whether frames have stopped, or the last could not be stored."""
        return now - self._heard_at > self._timeout

    def offer(self, frame: Frame, now: float, step: int, working: bool) -> list[Keep]:
        """Take in the next frame. Unless the robot is `working`, it only shows the camera alive."""
        keeps: list[Keep] = []
        if self._owed and not (working and self._can_wait_for(frame)):
            keeps += self._keep(now, step)
        self._latest, self._heard_at, self._taken_at = frame, now, now - frame.age
        if working:
            done = self._look(frame.pose, now)
            if done or self._taken_at > self.moved_at:
                keeps += self._keep(now, step)
        return keeps

    def settle(self, now: float, step: int) -> list[Keep]:
        """Keep the last frame of a camera that has died, if it is needed."""
        return self._keep(now, step) if self.is_down(now) else []

    def hear(self, stored: Stored) -> None:
        """Count a frame's views, or want them again."""
        views = self._storing.pop(stored.number, [])
        if stored.on_disk:
            self._count(views)
        else:
            self._heard_at, self._kept, self._viewed = -math.inf, None, None
            self._owed_cells, self._owed = _NO_CELLS, []

    def pending(self, pose: Pose, now: float) -> tuple[Pose, ...]:
        """Return the views that will count soon, with the present one if no frame has shown it."""
        views = [view for each in (*self._storing.values(), self._owed) for view in each]
        unseen = self._taken_at <= self.moved_at and not self.is_down(now)
        return (*views, pose) if unseen else tuple(views)

    def since_briefing(self) -> tuple[Pose, ...]:
        """Return the views that have come to count since the last call."""
        return _drained(self._for_briefing)

    def since_arrival(self) -> tuple[Pose, ...]:
        """Return the same, for the observers."""
        return _drained(self._for_arrival)

    def _look(self, pose: Pose, now: float) -> bool:
        """Owe a view if it shows new ground; tell whether it has moved, and shows none."""
        world = self._world
        if self._kept and now > self._kept.at + self._lasts:
            self._kept = self._viewed = None
        heading = 0 if self._camera.shape == "disc" else world.optics.heading(pose.yaw)
        viewed, before = (world.grid.locate(pose.x, pose.y), heading), self._viewed
        self._viewed = viewed
        if viewed == before:
            return False
        cells = self._cells(pose, self._camera, only_wanted=True)
        new = cells if self._kept is None else np.setdiff1d(cells, self._kept.cells, True)
        if len(new):
            self._owed_cells = np.union1d(self._owed_cells, new)
            self._owed.append(pose)
        elif len(cells) and self._kept is not None:
            if self._kept.frame.number in self._storing:
                self._storing[self._kept.frame.number].append(pose)
            else:
                self._count([pose])
        return not len(new)

    def _can_wait_for(self, frame: Frame) -> bool:
        if self._kept is not None and self._is_too_far(self._kept.frame.pose, frame.pose):
            return False
        return bool(np.isin(self._owed_cells, self._cells(frame.pose, self._vouched), True).all())

    def _is_too_far(self, before: Pose, pose: Pose) -> bool:
        way = complex(pose.x - before.x, pose.y - before.y) * cmath.rect(1.0, -before.yaw)
        if self._camera.shape != "rectangle":
            return abs(way) > self._spacing[0]
        return abs(way.real) > self._spacing[0] or abs(way.imag) > self._spacing[1]

    def _keep(self, now: float, step: int) -> list[Keep]:
        frame = self._latest
        if frame is None or not self._owed:
            return []
        kept = self._kept
        follows = kept is not None and kept.frame.number == frame.number - 1
        self.too_seldom = bool(kept and follows and self._is_too_far(kept.frame.pose, frame.pose))
        self._kept = _Kept(frame, self._cells(frame.pose, self._vouched), now)
        self._storing[frame.number] = self._owed
        self._owed_cells, self._owed = _NO_CELLS, []
        return [Keep(frame.number, step)]

    def _count(self, views: list[Pose]) -> None:
        self._for_briefing += views
        self._for_arrival += views

    def _cells(self, pose: Pose, camera: Camera, only_wanted: bool = False) -> Any:
        view = self._world.view(pose, camera)
        rows, columns = np.nonzero(
            view.mask & self._wanted(view.window) if only_wanted else view.mask
        )
        return (rows + view.row) * self._world.grid.shape[1] + columns + view.col


def _sides(camera: Camera) -> tuple[float, float]:
    """Return a footprint's length and width."""
    if camera.shape == "rectangle":
        return camera.length, camera.width
    return (camera.radius if camera.shape == "sector" else 2 * camera.radius), 2 * camera.radius


def _drained(views: deque[Pose]) -> tuple[Pose, ...]:
    drained = tuple(views)
    views.clear()
    return drained
