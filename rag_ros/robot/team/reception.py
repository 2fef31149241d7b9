"""Decide which messages a robot acts on, and whether their senders force it to stand."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import MAX_VIEWS, is_sound_path
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import (
    PROTOCOL_VERSION,
    Action,
    Beacon,
    Choice,
    Gain,
    Share,
    Sighting,
    Work,
)
from rag_ros.robot.clock import MissionClock
from rag_ros.robot.planning.right_of_way import MAX_WAY_POINTS
from rag_ros.robot.routes.trades import MAX_WAYPOINTS
from rag_ros.robot.safety.peer_table import HEARTBEAT
from rag_ros.robot.safety.peers import MAX_FENCES, MAX_SIGHTINGS, Peers
from rag_ros.robot.safety.separation import COURSE_POINTS
from rag_ros.scenario.schema import MAX_MARGIN

_OTHER_SCENARIO = "other scenario"  # which a robot that joins has too, until it is admitted
_CONFLICT_SECONDS = 7.0
_MOST_CONFLICTS = 16
_LAST_STEP = 2**30
_MAX_ROUND = 255
_MOST_SECONDS = 1e12  # of a route; trades raise them to a power


class _Conflict(NamedTuple):
    reason: str
    at: float
    world_id: int | None  # of another scenario
    lead: float  # seconds by which its mission is ahead of ours


class Reception:
    """Drops and counts what is malformed, stale or not of this team."""

    def __init__(
        self, mission: Mission, robot: int, boot: int, clock: MissionClock, peers: Peers
    ) -> None:
        # It hears a robot with its own name, another map or another protocol, and cannot avoid it.
        self.in_conflict = False
        self.dropped: Counter[str] = Counter()  # by reason
        self._mission, self._me, self._own_boots = mission, robot, {boot}
        self._clock, self._peers = clock, peers
        self._listening_until = -math.inf
        self._conflicts: dict[str, _Conflict] = {}  # by name
        self._boots: dict[str, int] = {}  # of the last good beacons

    def succeed(self, before: Reception, now: float) -> None:
        """Take over from that of another mission, and listen for long enough to hear the team."""
        self._own_boots |= before._own_boots  # whose last beacons may still come back
        self._listening_until = now + HEARTBEAT

    def review(self, now: float) -> None:
        """End a conflict that is over."""
        self.in_conflict = bool(self._recent(now)) or now < self._listening_until

    def admits(self, message: Gain | Choice | Share, now: float) -> bool:
        """Tell whether to act on a neighbor's message."""
        return self._passes(fault_in_message(self._mission, message, self._clock.step(now)))

    def admits_beacon(self, beacon: Beacon, now: float) -> bool:
        """Tell whether to act on a beacon. The mission's clock follows those that we do."""
        if beacon.sender == self._me and beacon.boot in self._own_boots:
            return False
        fault = fault_in_beacon(self._mission, beacon)
        if fault is None and beacon.sender == self._me:
            fault = "duplicate name"
        if fault in ("duplicate name", _OTHER_SCENARIO, "other protocol"):
            other = beacon.world_id if fault == _OTHER_SCENARIO else None
            lead = beacon.mission_time - self._clock.read(now)
            self._note(beacon.name, _Conflict(fault, now, other, lead))
        elif fault is None and self._peers.is_outdated(beacon, now):
            fault = "stale"
        elif fault is None and not self._clock.follow(beacon, now):
            fault = "far future"
            self._peers.learn_of(beacon.mission_time, now)  # reason enough to be careful
        if fault is None:
            self._reconcile(beacon.name, beacon.boot)
        return self._passes(fault)

    def hear_other_protocol(self, name: str, now: float) -> None:
        """Note a beacon of which only the sender's name can be read."""
        self.dropped["other protocol"] += 1
        self._note(name, _Conflict("other protocol", now, None, 0.0))

    def conflicts(self, now: float) -> dict[str, str]:
        """Return the reason of each conflict that is still going on."""
        return {name: each.reason for name, each in self._recent(now).items()}

    def other_worlds(self, now: float) -> dict[int, float]:
        """Return the checksums heard that are not ours, and by how much each mission is older."""
        recent = self._recent(now).values()
        return {each.world_id: each.lead for each in recent if each.world_id is not None}

    def _passes(self, fault: str | None) -> bool:
        if fault is not None:
            self.dropped[fault] += 1
        return fault is None

    def _note(self, name: str, conflict: _Conflict) -> None:
        self._conflicts[name[:64]], self.in_conflict = conflict, True
        if len(self._conflicts) > _MOST_CONFLICTS:
            del self._conflicts[next(iter(self._conflicts))]

    def _reconcile(self, name: str, boot: int) -> None:
        """Note a good beacon. A robot that has begun anew in our mission has left the other."""
        conflict = self._conflicts.get(name)
        # Once for each boot, or a namesake in another mission would be forgiven again and again.
        if conflict and conflict.world_id is not None and self._boots.get(name) != boot:
            del self._conflicts[name]
        self._boots[name] = boot

    def _recent(self, now: float) -> dict[str, _Conflict]:
        """Return the conflicts that go on. Admitting a newcomer to the mission ends its own."""
        return {
            name: each
            for name, each in self._conflicts.items()
            if each.at > now - _CONFLICT_SECONDS and each.world_id not in self._mission.ids
        }


def fault_in_beacon(mission: Mission, beacon: Beacon) -> str | None:
    """Return why a beacon must be dropped, if it must."""
    team, place = len(mission.robots), beacon.place
    if beacon.protocol != PROTOCOL_VERSION:
        return "other protocol"
    if beacon.world_id not in mission.ids:
        return _OTHER_SCENARIO
    if mission.index.get(beacon.name) != beacon.sender:
        return "unknown sender"
    if not math.isfinite(beacon.stamp + beacon.mission_time + beacon.loss + beacon.yaw):
        return "not finite"
    if (
        len(beacon.sightings) > MAX_SIGHTINGS
        or max(len(beacon.listens), len(beacon.wants), len(beacon.serves)) > team
        or len(beacon.course) > COURSE_POINTS
        or len(beacon.fences) > MAX_FENCES
        or max(len(beacon.way), len(beacon.way_aside)) > MAX_WAY_POINTS
    ):
        return "too large"
    if not all(math.isfinite(fence.angle + fence.offset) for fence in beacon.fences):
        return "not finite"
    points = *beacon.course, *beacon.way, *beacon.way_aside
    steps = beacon.mission_time / mission.period
    if not (
        all(mission.is_near(point.x, point.y) for point in points)
        and 0 <= beacon.loss <= 1
        and 0 <= steps < _LAST_STEP
        and 0 <= beacon.margin <= MAX_MARGIN
        and beacon.seconds_left >= 0
        and (place is None or place.robot == beacon.sender)
    ):
        return "absurd"
    for sighting in (place, *beacon.sightings):
        if sighting is not None and not _is_sane(mission, sighting, steps + 3):
            return "absurd" if math.isfinite(sighting.x + sighting.y) else "not finite"
    return None


def fault_in_message(mission: Mission, message: Gain | Choice | Share, step: int) -> str | None:
    """Return why a neighbor's message must be dropped in `step`, if it must."""
    if not 0 <= message.sender < len(mission.robots):
        return "unknown sender"
    if message.step > step + 1:
        return "far future"
    if message.step < (step - 1 if isinstance(message, Share) else step):
        return "stale"
    if isinstance(message, Share):
        allowed = mission.robots[message.sender].share_bytes
        return "too large" if len(message.data) > allowed else None
    if not 0 <= message.round <= _MAX_ROUND:
        return "absurd"
    team = len(mission.robots)
    if len(message.route) >= mission.scenario.relay_hops or len(message.hears) > team:
        return "too large"
    if any(robot >= team for robot in (*message.route, *message.hears)):
        return "unknown sender"
    if isinstance(message, Gain):
        return None if math.isfinite(message.gain) else "not finite"
    if message.action.work and not is_sound_work(mission, message.action.work, message.step):
        return "absurd"
    return _fault_in_action(mission, message.action)


def is_sound_work(mission: Mission, work: Work, step: int) -> bool:
    """Tell whether a planner can use what was said of a robot's work in some step."""
    count = mission.coverable.size
    try:
        route = np.frombuffer(work.route, "<u4")
        Cells.decode(work.cells, count)
        relieved = Cells.decode(work.relieved, count)
    except ValueError:
        return False
    return (
        0 <= work.seconds < _MOST_SECONDS
        and 0 <= work.number <= step
        and len(route) <= MAX_WAYPOINTS
        and int(route.max(initial=0)) < count
        and bool(relieved) == bool(work.relieved)  # an empty set has no bytes, and no view to paint
    )


def _fault_in_action(mission: Mission, action: Action) -> str | None:
    goal, camera = action.goal, action.camera
    sizes = camera.radius, camera.fov, camera.length, camera.width
    if not math.isfinite(goal.x + goal.y + goal.yaw + action.far_x + action.far_y + sum(sizes)):
        return "not finite"
    if (
        camera.shape not in ("disc", "sector", "rectangle")
        or min(sizes) < 0
        or abs(goal.yaw) > 100
        or not mission.is_near(goal.x, goal.y)
    ):
        return "absurd"
    if len(action.path) > MAX_VIEWS:
        return "too large"
    if not is_sound_path(action) or not all(mission.is_near(p.x, p.y) for p in action.path):
        return "absurd"
    sweep = math.hypot(action.far_x - goal.x, action.far_y - goal.y)
    reach = mission.longest_reach if camera.over_walls else mission.longest_ground_reach
    if not 1 <= action.views <= MAX_VIEWS or camera.reach > reach:
        return "too large"
    return "too large" if sweep > min(mission.longest_action * 1.01, mission.horizon) else None


def _is_sane(mission: Mission, sighting: Sighting, last_step: float) -> bool:
    return (
        0 <= sighting.robot < len(mission.robots)
        and 0 <= sighting.step <= last_step
        and 0 <= sighting.spread <= mission.horizon
        and 0 <= sighting.time <= last_step * mission.period
        and mission.is_near(sighting.x, sighting.y)
    )
