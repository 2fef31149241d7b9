"""Target tracking: a place is worth the number of targets expected there."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.footprints import Window
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import Briefing
from rag_ros.robot.planning.memory import BadShareError
from rag_ros.robot.planning.tasks import Monitoring

MAX_DETECTIONS = 255
_TRACK_LIFE, _LONGEST_TRACK_LIFE = 5, 60  # steps
# A robot that drives on gets to its goal a step later, and can afford to search and come back.
_LEAD_DRIVING_ON, _CURIOSITY_DRIVING_ON = 2, 1.5
# A share of each target is spread widely, which draws robots to those that are out of view.
_HALO, _HALO_REACHES = 0.15, 1.2
_POINT = struct.Struct("<ff")


class Track(NamedTuple):
    """Where a target was last seen, and in which step."""

    x: float
    y: float
    step: int


def target_density(
    mission: Mission, tracks: Iterable[Track], step: int, window: Window
) -> NDArray[np.float64]:
    """Return the targets per square meter to expect at the end of `step`, each as a Gaussian."""
    grid, (rows, columns) = mission.grid, window
    u = (np.arange(*columns.indices(grid.shape[1])) + 0.5) * grid.cell
    v = (np.arange(*rows.indices(grid.shape[0])) + 0.5) * grid.cell
    density = np.zeros((len(v), len(u)))
    lead = _LEAD_DRIVING_ON if mission.continuous else 1
    for track in tracks:
        sigma = mission.scenario.targets.move * (step - track.step + lead) + grid.cell / 2
        parts = [(1.0, sigma)]
        if mission.continuous:
            wide = math.hypot(sigma, _HALO_REACHES * mission.longest_reach)
            parts = [(1 - _HALO, sigma), (_HALO, wide)]
        track_u, track_v = grid.area.to_local(track.x, track.y)
        for share, spread in parts:
            across, along = (
                np.exp(-0.5 * offsets**2) * (np.abs(offsets) < 3)
                for offsets in ((v - track_v) / spread, (u - track_u) / spread)
            )
            density += share * np.outer(across, along) / (math.tau * spread**2)
    return density


class Tracking(Monitoring):
    """Known targets diffuse from where they were seen; unknown ones seep back into the rest."""

    def __init__(self, own: RobotMap) -> None:
        """Start with no target known."""
        super().__init__(own)
        mission, targets = own.mission, own.mission.scenario.targets
        self._tracks: list[Track] = []
        self._reported: list[Track] = []
        self._prior = targets.count / (self._cells_to_cover * mission.grid.cell**2)
        move = max(targets.move, mission.grid.cell / 10)
        self._fade_steps = 4 * mission.longest_reach / move
        self._life: float = _TRACK_LIFE
        if mission.continuous:
            self._prior *= _CURIOSITY_DRIVING_ON
            out_of_view = 1.5 * mission.longest_reach / move
            self._life = min(max(out_of_view, _TRACK_LIFE), _LONGEST_TRACK_LIFE)

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        self._reported = []
        useful = super().update(briefing)
        view, move = self._views_now()[0], self.mission.scenario.targets.move
        tracks = [Track(target.x, target.y, self.step) for target in briefing.detections]
        for track in sorted(self._reported + self._tracks, key=lambda track: -track.step):
            age = self.step - track.step
            # A newer sighting within a target's reach is taken for the same target.
            replaced = any(
                math.hypot(track.x - newer.x, track.y - newer.y)
                <= move * (newer.step - track.step) + self.mission.grid.cell / 2
                for newer in tracks
            )
            gone = age > self._life or view.sees(*self.mission.grid.locate(track.x, track.y))
            if not replaced and not gone:
                tracks.append(track)
        self._tracks = tracks[:MAX_DETECTIONS]
        self.urgent = False  # old ground hides no more than its prior
        return useful or bool(self._tracks)

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the expected targets per square meter, weighted by the priorities."""
        known = target_density(self.mission, self._tracks, self.step, window)
        return np.asarray(
            self.mission.weights[window] * (known + self._prior * self._regrowth(window))
        )

    def share(self, peer: int, x: float, y: float, budget: int, lossy: bool) -> bytes:
        """Return the targets in view that are nearest to the peer, then tiles of memory."""
        fresh = [track for track in self._tracks if track.step == self.step]
        fresh.sort(key=lambda track: math.hypot(track.x - x, track.y - y))
        fresh = fresh[: max(budget - 1, 0) // _POINT.size]
        to_local = self.mission.grid.area.to_local  # small numbers, which fit 32 bits
        data = bytes([len(fresh)]) + b"".join(_POINT.pack(*to_local(t.x, t.y)) for t in fresh)
        return (data + super().share(peer, x, y, budget - len(data), lossy))[:budget]

    def _merge(self, data: bytes, step: int) -> None:
        end = 1 + data[0] * _POINT.size if data else 1
        if end > len(data):
            raise BadShareError("targets are cut off")
        points = list(_POINT.iter_unpack(data[1:end]))
        if not all(math.isfinite(u + v) for u, v in points):
            raise BadShareError("a target is not finite")
        super()._merge(data[end:], step)
        self._reported += [Track(*self.mission.grid.area.to_map(u, v), step) for u, v in points]
