"""Choose the frames that a robot keeps.

New ground that passes through the planned footprint is *owed* until a kept frame shows it. The
latest frame always shows all that is owed, so the robot can wait: it keeps that frame once the
next few would lose some of it, or the next would be too far on for the overlap. So a blurred frame
can be taken again without turning back.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rag_ros.maps.cameras import View
from rag_ros.maps.footprints import Window
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Frame, Keep, Stored
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import USUAL_OVERLAP, Scenario

_LEAST_OVERLAP = 0.05  # between one photo and the next, or whole cells would leave seams
_WITHOUT_AN_END = 0.8  # of the footprint, for which photos are owed
_RETAKES, _LONGEST_RETAKE = 5, 0.2  # frames, and camera reaches
_NO_CELLS = np.zeros(0, np.intp)


def may_leave_gaps(scenario: Scenario) -> bool:
    """Tell whether a team's photos overlap too little for whole cells to vouch for a mosaic."""
    return any(
        robot.camera.shape == "sector" or scenario.overlap_of(robot).side < USUAL_OVERLAP.side
        for robot in scenario.robots
        if robot.takes_photos
    )


class _Kept(NamedTuple):
    frame: Frame
    cells: Any
    step: int


class Shutter:
    """Cells are numbered row by row."""

    def __init__(self, mission: Mission, robot: int, wanted: Callable[[Window], Mask]) -> None:
        scenario, whole = mission.scenario, mission.scenario.robots[robot]
        self._mission, self._wanted, self._timeout = mission, wanted, whole.hardware.image_timeout
        self._whole, self._planned = whole.camera, mission.robots[robot].camera
        self._credited = mission.credited[robot]
        if scenario.memory != "cumulative" or scenario.task != "covering":  # no sliver matters
            self._planned = self._credited.scaled(_WITHOUT_AN_END)
        self._advance = 1 - max(scenario.overlap_of(whole).forward, _LEAST_OVERLAP)
        # Steps after which a place needs another photo.
        steps = {"none": 1, "cumulative": math.inf, "fading": max(scenario.fade_steps / 10, 1)}
        self._lasts = steps[scenario.memory]
        self._latest: Frame | None = None
        self._kept: _Kept | None = None
        self._owed = _NO_CELLS
        self._storing: dict[int, Pose] = {}
        self._for_briefing: list[Pose] = []
        self._for_arrival: list[Pose] = []
        self._taken_at = self._heard_at = self.moved_at = -math.inf
        self.too_seldom = False  # the last photo came too late for the overlap
        self.fault = ""  # why frames are of no use, if they come at all
        self._retaking = False

    def is_down(self, now: float) -> bool:
        """Tell whether frames have stopped, or the last could not be stored."""
        return now - self._heard_at > self._timeout

    def offer(self, frame: Frame, now: float, step: int, working: bool) -> list[Keep]:
        """Take in the next frame. Unless the robot is `working`, it only shows the camera alive."""
        keeps = [] if working and self._can_wait_for(frame) else self._keep(step)
        self._latest, self._heard_at, self._taken_at = frame, now, now - frame.age
        retaking, self._retaking, self.fault = self._retaking, False, ""
        if not working:
            return keeps
        if self._kept and step >= self._kept.step + self._lasts:
            self._kept = None
        view = self._mission.view(frame.pose, self._planned)
        new = self._cells(View(view.row, view.col, view.mask & self._wanted(view.window)))
        if self._kept is not None:
            new = np.setdiff1d(new, self._kept.cells, assume_unique=True)
        self._owed = np.union1d(self._owed, new)
        standing = self._taken_at > self.moved_at
        return keeps + self._keep(step) if standing or retaking or not len(new) else keeps

    @property
    def storing(self) -> bool:
        """Whether a kept frame has yet to reach the disk."""
        return bool(self._storing)

    def settle(self, now: float, step: int, last: bool) -> list[Keep]:
        """Keep the latest frame if it is needed, and the camera has died or the step is `last`."""
        return self._keep(step) if last or self.is_down(now) else []

    def hear(self, stored: Stored) -> None:
        """Count a frame, or want its ground again."""
        pose = self._storing.pop(stored.number, None)
        if stored.fault:
            self._heard_at, self._kept, self._owed = -math.inf, None, _NO_CELLS
            self.fault = stored.fault
        elif not stored.on_disk:  # the very next frame shows nearly the same
            self._kept, self._retaking = None, True
        elif pose is not None:
            self._for_briefing.append(pose)
            self._for_arrival.append(pose)

    def pending(self, pose: Pose, now: float) -> tuple[Pose, ...]:
        """Return the frames that will count soon, and the present pose if none has shown it."""
        poses = list(self._storing.values())
        if self._latest is not None and len(self._owed):
            poses.append(self._latest.pose)
        if self._taken_at <= self.moved_at and not self.is_down(now):
            lean = self._latest.lean if self._latest else 0j
            poses.append(Pose(pose.x + lean.real, pose.y + lean.imag, pose.yaw))
        return tuple(poses)

    def since_briefing(self) -> tuple[Pose, ...]:
        """Return the frames that have been stored since the last call."""
        poses, self._for_briefing = self._for_briefing, []
        return tuple(poses)

    def since_arrival(self) -> tuple[Pose, ...]:
        """Return the same, for the observers."""
        poses, self._for_arrival = self._for_arrival, []
        return tuple(poses)

    def _can_wait_for(self, frame: Frame) -> bool:
        if not len(self._owed):
            return True
        if self._kept is not None and self._is_too_far(self._kept.frame.pose, frame.pose):
            return False
        shown = np.intersect1d(self._shown_by(frame.pose), self._shown_by(self._onward(frame.pose)))
        return bool(np.isin(self._owed, shown, assume_unique=True).all())

    def _onward(self, pose: Pose) -> Pose:
        """Return where the robot will be once a bad frame has been taken again."""
        before = self._latest.pose if self._latest else pose
        way = _RETAKES * complex(pose.x - before.x, pose.y - before.y)
        way /= max(abs(way) / (_LONGEST_RETAKE * self._whole.reach), 1)
        return Pose(pose.x + way.real, pose.y + way.imag, pose.yaw)

    def _is_too_far(self, before: Pose, pose: Pose) -> bool:
        camera, way = self._whole, complex(pose.x - before.x, pose.y - before.y)
        if camera.shape != "rectangle":
            return abs(way) > self._advance * camera.radius * (2 if camera.shape == "disc" else 1)
        way *= cmath.rect(1.0, -before.yaw)
        return max(abs(way.real) / camera.length, abs(way.imag) / camera.width) > self._advance

    def _keep(self, step: int) -> list[Keep]:
        frame, kept = self._latest, self._kept
        if frame is None or not len(self._owed):
            return []
        follows = kept is not None and kept.frame.number == frame.number - 1
        self.too_seldom = bool(kept and follows and self._is_too_far(kept.frame.pose, frame.pose))
        self._kept, self._owed = _Kept(frame, self._shown_by(frame.pose), step), _NO_CELLS
        self._storing[frame.number] = frame.pose
        return [Keep(frame.number, step)]

    def _shown_by(self, pose: Pose) -> Any:
        return self._cells(self._mission.view(pose, self._credited))

    def _cells(self, view: View) -> Any:
        rows, columns = np.nonzero(view.mask)
        return (rows + view.row) * self._mission.grid.shape[1] + columns + view.col
