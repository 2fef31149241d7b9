"""One mission, put together from one or more bags."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from rag_ros.analysis.observer.coverage import start_coverage
from rag_ros.analysis.observer.run_metrics import RunMetrics
from rag_ros.analysis.observer.sight import Sight
from rag_ros.analysis.recording import Recording
from rag_ros.maps.footprints import MAX_VIEWS, is_sound_path
from rag_ros.maps.mission import Mission
from rag_ros.maps.outlines import Outlines
from rag_ros.messages import cdr
from rag_ros.messages.records import NO_CAMERA, Arrival, Decision, HeardKind
from rag_ros.robot.team.reception import is_sound_work
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Scenario

if TYPE_CHECKING:
    from rag_ros.robot.planning.planner import Planner

_LARGEST = 1e12  # of any number in a message, which also rules out NaN
_VIEW_CACHE_BYTES = 200e6


class Run:
    """The decisions and arrivals of a mission, by step. `migration.py` adapts it to old bags."""

    def __init__(self, name: str, recordings: Sequence[Recording], scenario: Scenario) -> None:
        self.name, self.recordings = name, recordings
        self.scenario, self.mission = scenario, Mission(scenario)
        # More memory than a robot can spend: casting shadows again would be half of an analysis.
        self.mission.optics.keep_views(_VIEW_CACHE_BYTES)
        self.simulated = any(each.shared_clock for each in recordings)
        self.counts_by_mosaic = not self.simulated  # a bag holds no real camera's lens or tilt
        self.decisions = lru_cache(maxsize=4)(self._decisions)
        self.steps = sorted({k for each in recordings for k in (*each.decisions, *each.arrivals)})
        self.notes = [note for each in recordings for note in each.notes]
        firsts = {life for each in recordings for life in each.decisions.get(1, ())}
        if len(firsts) > len({robot for robot, _ in firsts}):
            self.notes.append(
                "Robots began step 1 more than once. If this is more than one mission, the figures "
                "are the first one's only as far as it went; record each mission by itself."
            )
        self.malformed = sum(each.malformed for each in recordings)

    def observer(self, began: float) -> RunMetrics:
        """Return what measures this run, whose step 1 `began` then on a simulator's clock."""
        mission = self.mission
        if self.simulated:
            return RunMetrics(mission, sight_in=partial(Sight.simulated, mission, began=began))

        def sight_in(step: int) -> Sight:
            # What a lidar showed during a step is in the next briefing, if there is one.
            briefings = {d.robot: d.briefing for k in (step, step + 1) for d in self.decisions(k)}
            outlines = {i: Outlines(mission, i, each.outlines) for i, each in briefings.items()}
            return Sight(mission, outlines=outlines)

        # A real robot need not be at its `start`, and a real drone begins on the ground.
        first = (each for each in self.decisions(1) if not mission.robots[each.robot].height)
        starts = [(each.robot, each.briefing.pose) for each in first]
        seen = start_coverage(sight_in(0), starts, simulated=False)
        return RunMetrics(mission, sight_in=sight_in, seen=seen)

    def can_value(self, decision: Decision) -> bool:
        """Tell whether today's planner values a decision's options as the recorded one did."""
        return True

    def unrecorded_worth(self, planner: Planner, decision: Decision) -> float:
        """Bound how far a decision's gain may be from that of a planner that replays it."""
        return 0.0

    def _decisions(self, step: int) -> list[Decision]:
        """Decode a step's decisions; a robot that restarted within it may have two."""
        found: dict[tuple[int, int], bytes] = {}
        for recording in self.recordings:
            for key, data in recording.decisions.get(step, {}).items():
                found.setdefault(key, data)
        decisions = []
        for data in found.values():
            try:
                decision = cdr.decode_recorded(Decision, data)
            except cdr.MalformedMessage:
                continue
            if self._fits(decision):
                decisions.append(decision)
        self.malformed += len(found) - len(decisions)
        return sorted(decisions, key=lambda decision: decision.robot)

    def arrivals(self, step: int) -> list[Arrival]:
        """Return where the robots ended a step."""
        found = {r: a for each in self.recordings for r, a in each.arrivals.get(step, {}).items()}
        team = len(self.mission.robots)
        usable = [
            a
            for robot, a in sorted(found.items())
            if robot < team and all(map(_sane, (a.pose, *a.trail, *a.photographed)))
        ]
        self.malformed += len(found) - len(usable)
        return usable

    def _fits(self, decision: Decision) -> bool:
        """Tell whether a decision can have been made in this scenario."""
        briefing, robots = decision.briefing, self.mission.robots
        named = [decision.robot, *decision.neighbors, *decision.timeouts]
        named += [heard.sender for heard in decision.heard if heard.kind == HeardKind.IN_REACH]
        named += *briefing.absent, *briefing.restarted, *(plan.sender for plan in briefing.plans)
        if max(named + [neighbor.robot for neighbor in briefing.neighbors]) >= len(robots):
            return False
        camera = robots[decision.robot].camera
        numbers = [decision.gain, decision.coin, decision.latency]
        for heard in decision.heard:
            numbers += heard.gain, heard.delay
        for option in decision.options:
            if option.camera not in (camera, NO_CAMERA) or not 0 < option.views <= MAX_VIEWS:
                return False
            if not is_sound_path(option):
                return False
            numbers += option.goal.x, option.goal.y, option.goal.yaw, option.far_x, option.far_y
        start = briefing.start or briefing.pose
        actions = [*decision.options, *(plan.action for plan in briefing.plans)]
        actions += [heard.action for heard in decision.heard if heard.action]
        works = [action.work for action in actions if action.work]
        return (
            math.hypot(*numbers) < _LARGEST
            and all(is_sound_work(self.mission, work, decision.step) for work in works)
            and all(map(_sane, (*briefing.photographed, *briefing.pending, *briefing.outlines)))
            and all(map(_sane, (briefing.pose, start, *briefing.detections, *briefing.trail)))
            and decision.action in decision.options
        )


def _sane(pose: Pose) -> bool:
    return math.hypot(pose.x, pose.y, pose.yaw) < _LARGEST


def one_per_robot(decisions: Sequence[Decision]) -> list[Decision]:
    """Keep each robot's first decision in a step."""
    first: dict[int, Decision] = {}
    for decision in decisions:
        first.setdefault(decision.robot, decision)
    return list(first.values())
