"""Draw the lines with peers that this boot knows only by their starts, and say when to trust them.

Both robots draw the same first line from the scenario. It holds only until they agree on another,
which a former boot of ours may have done.
"""

from __future__ import annotations

import numpy as np

from rag_ros.maps.world import World
from rag_ros.robot.team.standing import Peer


class FirstLines:
    """Where and when this boot came into the mission."""

    def __init__(self, world: World, robot: int) -> None:
        """Begin with no pose."""
        self._world, self._me = world, robot
        self._home = complex(*world.start_points[robot])
        self.has_moved = False  # the caller sets this at the first step that we take
        self._drawn_from: complex | None = None
        self._located_at = 0.0  # when this boot first had both a pose and a running clock
        self._team_size = 0  # as of the last pose; robots may be appended
        self._booted_late = False

    def locate(self, here: complex, now: float) -> bool:
        """Tell whether the lines must be drawn anew, as when a localizer gets its first pose."""
        self._located_at = self._located_at or now
        before, radius = self._drawn_from, self._world.robots[self._me].radius
        if self.has_moved or (before is not None and abs(here - before) <= radius):
            return False
        self._drawn_from, self._team_size = here, 0
        return True

    def due(self, here: complex) -> list[int]:
        """Return, once each, the peers to draw a line with: those that start in radio range."""
        world = self._world
        known, self._team_size = self._team_size, len(world.robots)
        # Once we have taken a step, an appended robot is the one to wait, unless we are late too.
        if known == self._team_size or (known and self.has_moved and not self._booted_late):
            return []
        distances = np.hypot(*(world.start_points - (here.real, here.imag)).T)
        near = np.flatnonzero(distances <= world.beacon_range).tolist()
        return [j for j in near if j >= known and j != self._me]

    def draw(self, j: int, peer: Peer, here: complex) -> None:
        """Give a peer its first line, and stand for it if it may be keeping another."""
        if (separation := peer.separation) is not None:
            away = self._is_away(here, j)
            separation.split_starts(here if away else self._home, peer.point, here)
            peer.holds_us = away or self._booted_late or not separation.shuts_in(here)

    def learn_of(self, mission_time: float, now: float) -> bool:
        """Take in a peer's mission time; tell whether it is the first to show that we came late."""
        if self._booted_late or mission_time <= now - (self._located_at or now):
            return False
        self._booted_late = True
        return True

    def _is_away(self, point: complex, j: int) -> bool:
        """Tell whether we may have driven to a point, rather than been set down a little off."""
        return abs(point - self._home) > self._world.gap(self._me, j)
