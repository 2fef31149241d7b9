"""What really happened in a run, as an observer of the whole team measures it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rag_ros.analysis.observer.collisions import CollisionCounter
from rag_ros.analysis.observer.costs import Costs
from rag_ros.analysis.observer.coverage import Coverage, start_coverage
from rag_ros.analysis.observer.sight import Sight
from rag_ros.analysis.observer.targets import TargetField
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import Arrival, Briefing, Decision
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Pose

SUMMARY_VERSION = 1
DEFAULT_STEPS = 100  # for missions that never finish
STALL_STEPS = 300
_ROUTE_STEPS = 3  # for which a robot's last word on its route counts
_NO_FRAMES = "no frame comes that shows its footprint"


class RunMetrics:
    """Counts a step once all robots have arrived, or once one is two steps further."""

    def __init__(
        self,
        mission: Mission,
        *,
        sight_in: Callable[[int], Sight] | None = None,
        seen: Coverage | None = None,
    ) -> None:
        """Start from the views at the start poses.

        `sight_in` tells what is in the cameras' way in a step, and `seen` measures their views.
        By default, both are those of a simulated run.
        """
        scenario = mission.scenario
        self.mission = mission
        self._sight_in = sight_in or partial(Sight.simulated, mission, began=0.0)
        starts = list(enumerate(mission.starts[: mission.founders]))
        self.seen = seen or start_coverage(self._sight_in(0), starts, simulated=True)
        self.initial_coverage = self.seen.share
        self.coverage: list[float] = []  # after each step
        self.paths: list[list[Pose]] = [[start] for start in mission.starts]  # where steps ended
        self.tracks: list[list[Pose]] = [[start] for start in mission.starts]  # and between those
        self.distance = [0.0] * len(mission.robots)  # meters driven
        self.collision_counter, self.costs = CollisionCounter(mission), Costs()
        self.targets = TargetField(mission) if scenario.task == "tracking" else None
        self._targets_in_view: list[int] = []
        self._given_up = self._strays = 0

        # What decides when the run is over.
        self._ends = scenario.memory == "cumulative" and self.targets is None
        self.step_limit = scenario.steps or (None if self._ends else DEFAULT_STEPS)
        # Robots know of no end to a mission that only the simulator cuts off.
        self._ends_at_home = scenario.return_home and (scenario.steps is not None or self._ends)
        around = 2 * (scenario.area.width + scenario.area.height) / min(mission.moves)
        self._patience = max(STALL_STEPS, 5 * around)  # the last cell may be a long way off
        self._progress = -1.0  # the coverage as robots count it, once a step is counted
        self._steps_taken = self._stalled_for = self._steps_homing = 0
        self._robots_finished = self._all_home = False

        # By step, the reports that are not counted yet.
        self._pending: dict[int, dict[int, Arrival]] = {}
        self._briefings: dict[int, list[tuple[int, Briefing]]] = {}

        # By robot.
        self._latest: dict[int, Briefing] = {}
        self._routes: dict[int, tuple[int, float]] = {}  # the step, and the seconds left then
        self._widest_margins: dict[int, float] = {}  # if wider than the scenario's
        self._cameras_down: dict[int, str] = {}  # why
        self._retired: dict[int, dict[str, Any]] = {}

    @property
    def covered(self) -> Mask:
        """The cells seen so far; with `memory: none`, those in view now."""
        return self.seen.covered

    @property
    def blocked(self) -> Mask:
        """The cells never seen for what was in the way: an unmapped thing, or a dead robot."""
        keepouts = (each for briefing in self._latest.values() for each in briefing.keepouts)
        shut_in = self.ending == "stalled" and not all(each.yields for each in keepouts)
        return self.seen.never_seen & (shut_in or self.seen.hidden)

    @property
    def ending(self) -> str | None:
        """Why the run is over: "covered", "steps" or "stalled"; None while it is not."""
        if self._ends_at_home and not self._all_home and self._steps_homing < self._patience:
            return None
        return self._mission_ending()

    def _mission_ending(self) -> str | None:
        target = self.mission.scenario.coverage_target
        # Robots do not go back for a gap that is narrower than a cell.
        share = self.coverage[-1] if self.coverage and target < 1 else self._progress
        if self._ends and share >= target:
            return "covered"
        if self.step_limit is not None and self._steps_taken >= self.step_limit:
            return "steps"
        stalled = self.step_limit is None and self._stalled_for >= self._patience
        return "stalled" if stalled or self._robots_finished else None

    @property
    def complete(self) -> bool:
        """Whether the run is over."""
        return self.ending is not None

    @property
    def seconds_left(self) -> list[float]:
        """How long the routes still take, of the robots that have lately told of theirs."""
        ages = [(len(self.coverage) + 1 - step, left) for step, left in self._routes.values()]
        return [left - self.seconds(age) for age, left in ages if age <= _ROUTE_STEPS]

    def seconds(self, steps: float) -> float:
        """Return the mission time from the start to the end of so many steps."""
        return round(steps * self.mission.period, 3)

    def observe(self, poses: Sequence[Pose | None], time: float) -> None:
        """Check the team's true poses for collisions, at one instant of the simulator's clock."""
        self.collision_counter.observe(poses, time)

    def note_retired(self, robot: int, at: Pose) -> None:
        """Note that the simulated operator has retired a robot, unless that is known."""
        seconds = self.seconds(max(self._pending, default=len(self.coverage)))
        entry = {"seconds": seconds, "at": [round(at.x, 3), round(at.y, 3)]}
        if not self.complete and self._retired.get(robot, {}).get("at") != entry["at"]:
            self._retired[robot] = {"robot": self.mission.robots[robot].name, **entry}

    def add(self, report: Decision | Arrival) -> None:
        """Take in a robot's report. Those of steps after the end are ignored."""
        if self.complete and report.step > len(self.coverage):
            return
        if isinstance(report, Decision):
            self._add_decision(report)
            return
        step = max(report.step, len(self.coverage) + 1)
        arrivals = self._pending.setdefault(step, {})
        if (late := arrivals.get(report.robot)) and late.step < report.step:
            report = _joined(late, report)
        arrivals[report.robot] = report
        while not self.complete:
            due = len(self.coverage) + 1
            if step < due + 2 and len(self._pending.get(due, ())) < len(self.paths):
                break
            self._count_step()

    def flush(self) -> None:
        """Count the steps for which some arrivals are still missing: none will come."""
        while self._pending and not self.complete:
            self._count_step()

    def summary(self) -> dict[str, Any]:
        """Return the contents of `summary.json`."""
        mission, scenario, steps = self.mission, self.mission.scenario, len(self.coverage)
        to_95, to_99 = (
            next((step for step, share in enumerate(self.coverage, 1) if share >= goal), None)
            for goal in (0.95, 0.99)
        )
        return {
            "format_version": SUMMARY_VERSION,
            "algorithm": scenario.algorithm,
            "hops": scenario.relay_hops,
            "removals": scenario.planned_removals,
            "task": scenario.task,
            "memory": scenario.memory,
            "seed": scenario.seed,
            "robots": len(self.paths),
            "steps": steps,
            "ending": self.ending or "interrupted",
            "step_period": mission.period,
            "motion": "continuous" if mission.continuous else "stepwise",
            "seconds": [self.seconds(step) for step in range(1, steps + 1)],
            "distance": [round(meters, 3) for meters in self.distance],
            "coverable_area": round(mission.square_meters(mission.coverable), 3),
            "unreachable_area": round(mission.unreachable_area, 3),
            "initial_coverage": self.initial_coverage,
            "coverage": list(self.coverage),
            "steps_to_95": to_95,
            "seconds_to_95": to_95 and self.seconds(to_95),
            "seconds_to_99": to_99 and self.seconds(to_99),
            "collisions": self.collision_counter.collisions,
            "closest_approach": self.collision_counter.closest_approach,
            "moves_given_up": self._given_up,
            "margins_left": self._strays,
            **self.costs.of_team(),
            **self.seen.blocked_summary(self.blocked),
            **self._robots_summary(),
            **self._task_summary(),
        }

    def _robots_summary(self) -> dict[str, Any]:
        """Return the keys that name robots, as far as they apply."""
        mission, scenario, robots = self.mission, self.mission.scenario, self.mission.robots
        summary: dict[str, Any] = {}
        if self._ends_at_home:
            ends = enumerate(path[-1] for path in self.paths)
            away = (i for i, pose in ends if not self._own_map(i).is_home(pose))
            summary["not_home"] = [robots[i].name for i in away]
        if self._retired:
            summary["retired"] = list(self._retired.values())
            summary["retire_after"] = scenario.simulator.retire_after
        if scenario.takes_photos:
            down = sorted(self._cameras_down.items())
            summary["cameras_down"] = {robots[i].name: why for i, why in down}
        if margins := sorted(self._widest_margins.items()):
            summary["widened_margins"] = {robots[i].name: margin for i, margin in margins}
            if self.complete and (unseen := self.seen.never_seen).any():
                for robot in range(len(robots)):
                    unseen &= self._own_map(robot).viewpoints < 0
                summary["shut_out_area"] = round(mission.square_meters(unseen), 3)
        return summary

    def _own_map(self, robot: int) -> RobotMap:
        """Return a robot's map, with the margin that it last kept."""
        if (last := self._latest.get(robot)) is None:
            return RobotMap(self.mission, robot)
        return RobotMap(self.mission, robot, last.margin, last.start or last.pose)

    def _task_summary(self) -> dict[str, Any]:
        """Return the keys that only some tasks have."""
        scenario, weights = self.mission.scenario, self.mission.weights
        summary: dict[str, Any] = {}
        if scenario.area.priority is not None:
            summary["priority_coverage"] = float(weights[self.seen.shown].sum() / weights.sum())
        if scenario.memory == "fading":
            summary["steps_between_visits"] = visits = self.seen.visits.summary()
            summary["seconds_between_visits"] = {k: self.seconds(v) for k, v in visits.items()}
        if self.targets is not None:
            in_view = self._targets_in_view
            mean = sum(in_view) / max(len(in_view), 1)
            summary["targets_in_view"] = {"mean": mean, "per_step": list(in_view)}
        return summary

    def _add_decision(self, decision: Decision) -> None:
        robot, briefing = decision.robot, decision.briefing
        self.costs.add(decision)
        self._latest[robot] = briefing
        if briefing.margin > self._widest_margins.get(robot, self.mission.scenario.safety.margin):
            self._widest_margins[robot] = briefing.margin
        if not briefing.homing:  # a camera that recovers on the way home is too late
            self._cameras_down.pop(robot, None)
            if briefing.camera_down:
                self._cameras_down[robot] = briefing.camera_fault or _NO_FRAMES
        if self._ends:
            step = max(decision.step, len(self.coverage) + 1)
            self._briefings.setdefault(step, []).append((robot, briefing))
            if work := decision.action.work:
                self._routes[robot] = decision.step, work.seconds

    def _count_step(self) -> None:
        step = len(self.coverage) + 1
        arrivals = self._pending.pop(step, {})
        ends = [(robot, each.pose) for robot, each in arrivals.items()]
        on_the_way = [(robot, pose) for robot, each in arrivals.items() for pose in each.trail]
        photos = [(robot, pose) for robot, each in arrivals.items() for pose in each.photographed]
        for robot, briefing in self._briefings.pop(step, []):
            # A robot that restarts or fails has seen from poses that no arrival reports.
            if briefing.pose != self.paths[robot][-1]:
                on_the_way.append((robot, briefing.pose))
            if robot not in arrivals:
                on_the_way += [(robot, pose) for pose in briefing.trail]
                photos += [(robot, pose) for pose in briefing.photographed]
        for robot, arrival in arrivals.items():
            self.distance[robot] += _driven(arrival, self.paths[robot][-1])
            self.paths[robot].append(arrival.pose)
            self.tracks[robot] += [*arrival.trail, arrival.pose]
            self._given_up += not arrival.reached
            self._strays += arrival.strayed
        self.seen.add(self._sight_in(step), ends, on_the_way, photos)
        if arrivals:  # steps in which the whole team is paused do not count against the limit
            self._steps_taken += 1
            self._stalled_for = self._stalled_for + 1 if self.seen.progress == self._progress else 0
            self._all_home = all(each.finished or each.home for each in arrivals.values())
            everyone = len(arrivals) == len(self.paths)
            self._robots_finished = everyone and all(each.finished for each in arrivals.values())
            self._steps_homing += self._mission_ending() is not None
        self._progress = self.seen.progress
        self.coverage.append(self.seen.share)
        if self.targets is not None:
            cells = [self.mission.grid.locate(t.x, t.y) for t in self.targets.at(step)]
            in_view = self.seen.look(ends)  # detections need no photo
            self._targets_in_view.append(sum(bool(in_view[cell]) for cell in cells))


def _joined(late: Arrival, arrival: Arrival) -> Arrival:
    """Count an arrival that missed its own step with the robot's next one."""
    return replace(
        arrival,
        trail=(*late.trail, late.pose, *arrival.trail),
        photographed=late.photographed + arrival.photographed,
        distance=late.distance + arrival.distance,
        strayed=late.strayed or arrival.strayed,
    )


def _driven(arrival: Arrival, before: Pose) -> float:
    """Return the meters of a step; a straight line stands in for a figure that is no distance."""
    if 0 <= arrival.distance < math.inf:
        return arrival.distance
    return math.hypot(arrival.pose.x - before.x, arrival.pose.y - before.y)
