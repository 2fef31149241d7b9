"""A robot's decisions, as a pure function of its briefings and of what it hears.

The brain and replay plan through one call, `Planner.begin`: a step's observation, the `Briefing`,
goes in, and its options come out, in a `Negotiation` that hears the neighbors until it has picked
one. Behind that call:

    RobotMap      where the robot can drive, with the margin that it keeps
    Task          what it remembers, and so what each cell is worth
    RightOfWay    the one option of a robot that drives home, or gives way to one that does
    Options       else its route and the trades (`router.py`), or straight moves
    gains         what each option adds to the neighbors' actions
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

from rag_ros.algorithms.registry import REGISTRY, make_negotiator
from rag_ros.algorithms.unheard import unheard_odds
from rag_ros.maps.barriers import Barrier
from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import EVERYWHERE
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import NO_CAMERA, Action, Beacon, Briefing, Heard, HeardKind, Neighbor
from rag_ros.robot.planning.gains import CoverageGains, CustomGains
from rag_ros.robot.planning.options import Options
from rag_ros.robot.planning.right_of_way import RightOfWay
from rag_ros.robot.planning.tasks import Covering, Monitoring, Task
from rag_ros.robot.planning.tracking import Tracking
from rag_ros.scenario.custom_objective import load_objective
from rag_ros.scenario.geometry import Pose

PLANNER_VERSION = 3
"""Raise this whenever the same inputs would give other decisions, so that replay can say so."""

_SLICE = 6  # parts of the search, which take about half a millisecond each
_TASKS = {"none": Task, "cumulative": Covering, "fading": Monitoring}


class Negotiation:
    """One step's options, and the negotiation over them."""

    def __init__(
        self,
        mission: Mission,
        robot: int,
        briefing: Briefing,
        options: Sequence[Action],
        gains: CoverageGains | CustomGains,
    ) -> None:
        """Open the negotiation with the briefing's neighbors."""
        self.briefing, self.options, self._gains = briefing, tuple(options), gains
        name, removals = mission.scenario.algorithm, mission.scenario.planned_removals
        algorithm = REGISTRY[name]
        present = _present_views(mission, briefing.neighbors if algorithm.negotiates else ())
        self.partners = list(present)  # whose gains and actions count
        odds = _unheard_odds(mission, robot, briefing.pose, options) if algorithm.hints else None
        self.negotiator = make_negotiator(
            name, robot, gains, present, options=options, odds=odds, removals=removals
        )

    def hear(self, heard: Heard) -> None:
        """Take in one input."""
        if heard.kind == HeardKind.GAIN:
            self.negotiator.hear_gain(heard.sender, heard.gain, heard.round)
        elif heard.kind == HeardKind.ACTION and heard.action is not None:
            self.negotiator.hear_action(heard.sender, heard.action, heard.round, heard.final)
        elif heard.kind == HeardKind.SILENCE:
            self.negotiator.drop(heard.sender)
        elif heard.kind == HeardKind.DEADLINE:
            self.negotiator.expire()
        elif heard.kind == HeardKind.IN_REACH:
            self.partners.append(heard.sender)
            self.negotiator.expect(heard.sender)

    @property
    def done(self) -> bool:
        """Whether the robot has committed."""
        pick = self.negotiator.pick
        return pick is not None and pick.final

    @property
    def action(self) -> Action:
        """The action picked so far."""
        assert self.negotiator.pick is not None
        return self.options[self.negotiator.pick.option]

    @property
    def gain(self) -> float:
        """The picked action's marginal gain."""
        assert self.negotiator.pick is not None
        return self.negotiator.pick.gain

    @property
    def neighbors_used(self) -> tuple[int, ...]:
        """The robots within `hops` that the choice takes into account."""
        return tuple(sorted(set(self.partners) - self.negotiator.dropped))

    def coin(self, nearest_stranger: float) -> float:
        """Bound the overlap with the in-neighbors that went unheard, and with the strangers."""
        pose, used = self.briefing.start or self.briefing.pose, self.neighbors_used
        distances = [
            math.hypot(neighbor.pose.x - pose.x, neighbor.pose.y - pose.y)
            for neighbor in self.briefing.neighbors
            if neighbor.robot not in used
        ]
        return self._gains.coin(pose.x, pose.y, min([nearest_stranger, *distances]))


class Planner:
    """Turns each step's briefing into options and their gains."""

    def __init__(self, mission: Mission, robot: int) -> None:
        """Plan for one robot, from an empty memory."""
        scenario = mission.scenario
        kind = Tracking if scenario.task == "tracking" else _TASKS[scenario.memory]
        self.map = RobotMap(mission, robot)
        self.task = kind(self.map)
        self._mission, self._robot = mission, robot
        self._objective = load_objective(scenario)
        self._right_of_way = RightOfWay(self.map)
        self._previous: Negotiation | None = None
        self._search: Iterator[None] | None = None
        self._worked = False  # in the previous step

    def prepare(self) -> None:
        """Find the first route now, for that takes too long for a step."""
        _ = self._options

    def begin(self, briefing: Briefing, recorded: Sequence[Action] = ()) -> Negotiation:
        """Start a step. Its options are fixed from here on, as the protocol needs.

        `recorded` options stand in for our own, to replay what another release chose from.
        """
        while self.searches:  # so that the result does not depend on the time that there was
            self.search()
        self._update_map(briefing)
        useful, previous = self.task.update(briefing), self._previous
        last = previous if previous and previous.done and self._worked else None
        options = recorded or self._list_options(briefing, useful, last)
        self._previous = Negotiation(
            self._mission, self._robot, briefing, options, self._gains(options)
        )
        routed = self._mission.plans_routes(self._robot) and not recorded
        self._search = self._search_after(self._previous) if routed else None
        return self._previous

    @property
    def searches(self) -> bool:
        """Whether it has committed, and the search that follows has yet to end."""
        return self._search is not None and self._previous is not None and self._previous.done

    def search(self) -> None:
        """Do a few milliseconds of that."""
        if self._search and self.searches and len(list(islice(self._search, _SLICE))) < _SLICE:
            self._search = None

    def told_in(self, beacon: Beacon, called_home: bool) -> Beacon:
        """Return a beacon with what teammates must know of the plan: ways, and the work left."""
        # Whatever a lidar has shown leaves some slivers, for which nobody need come.
        slivers = self.map.spec.camera.reach**2 * bool(self.task.outlines)
        undone = self._area_of(self._undone(but_for_things=True))  # others may keep less margin
        quits = called_home or self._options.seconds_blind or undone > slivers
        seconds = math.inf if quits else self.seconds_left
        return replace(self._right_of_way.told_in(beacon), seconds_left=seconds)

    @property
    def seconds_left(self) -> float:
        """What the robot's route still takes."""
        return 0.0 if self._options.gave_up else self._options.guide.seconds_left

    @property
    def idle(self) -> bool:
        """Whether it plans routes, and has no work of its own."""
        return self._options.guide.idle

    @property
    def finished(self) -> bool:
        """Whether the robot knows of nothing that it could still cover."""
        return self._options.finished

    @property
    def fenced_in(self) -> bool:
        """Whether all that it could cover lies past its lines with silent peers."""
        return self._options.fenced_in

    def has_work_within(self, barriers: Sequence[Barrier]) -> bool:
        """Tell whether more than scraps are left to cover on this side of some barriers."""
        if not self.task.ends or self.fenced_in or self.finished:
            return False
        grid = self._mission.grid
        points = grid.points(self._options.guide.left.numbers())
        for barrier in barriers:
            points = points[barrier.depth(points) < 0]
        return bool(len(points) * grid.cell**2 > self.map.spec.camera.reach**2)

    def blocked_area(self) -> float:
        """Return the square meters that a finished robot could cover but for what is in its way."""
        return self._area_of(self._in_reach(self._undone()))

    def shut_off_area(self) -> float:
        """Return the same, without the ground under things whose whole outline is known."""
        return self._area_of(self._in_reach(self._undone(but_for_things=True)))

    @property
    def shut_out(self) -> bool:
        """Whether a widened margin is what keeps the robot from moving, or from the rest."""
        if not self.map.widened:
            return False
        if self._options.no_room or self.no_way_home:
            return self._options.no_room or self.map.closes_way_home
        if self.task.ends and (self._options.gave_up or not self.finished):
            return False
        lost = (self._mission.viewpoints[self._robot] >= 0) & (self.map.viewpoints < 0)
        return bool((lost & self.task.needs_photos(EVERYWHERE)).any())

    @property
    def no_way_home(self) -> bool:
        """Whether the way to its start was closed when it last looked."""
        return self._right_of_way.no_way_home

    @cached_property
    def _options(self) -> Options:
        return Options(RobotMap(self._mission, self._robot), self.task)

    def _undone(self, but_for_things: bool = False) -> Cells:
        if not self._options.stands or self._options.gave_up:
            return Cells()
        left, outlines = self._options.guide.left, self.task.outlines
        return left - outlines.under if but_for_things and outlines else left

    def _in_reach(self, cells: Cells) -> Cells:
        """Leave out the ground that a widened margin closes, which `shut_out` reports."""
        if not (cells and self.map.widened):
            return cells
        numbers = cells.numbers()
        return Cells.numbered(numbers[self.map.viewpoints.take(numbers) >= 0])

    def _area_of(self, cells: Cells) -> float:
        grid = self._mission.grid
        return float(grid.ground_shares.take(cells.numbers()).sum()) * grid.cell**2

    def _search_after(self, negotiation: Negotiation) -> Iterator[None]:
        yield from self._options.search(negotiation.action)

    def _update_map(self, briefing: Briefing) -> None:
        own = self.map.updated(briefing.margin, briefing.start or briefing.pose, not briefing.speed)
        if own is not self.map:
            self.map = self.task.map = own
            self._right_of_way = RightOfWay(own)

    def _list_options(
        self, briefing: Briefing, useful: bool, last: Negotiation | None
    ) -> list[Action]:
        self._options.update(briefing, self.map)
        chosen, gain = (last.action, last.gain) if last else (None, 0.0)
        free = not (briefing.held or self._options.lacks_room(briefing))
        action = self._right_of_way.action(briefing, chosen, free)
        self._worked = action is None
        if action is None:
            return self._options.for_step(briefing, useful, chosen, gain)
        return [replace(action, camera=NO_CAMERA) if briefing.camera_down else action]

    def _gains(self, options: Sequence[Action]) -> CoverageGains | CustomGains:
        if self._objective is not None:
            return CustomGains(self._mission, options, self.task.worth, self._objective)
        return CoverageGains(self._mission, options, self.task.worth)


def _present_views(mission: Mission, neighbors: Sequence[Neighbor]) -> dict[int, Action]:
    return {
        each.robot: Action.standing(each.pose, mission.robots[each.robot].camera)
        for each in neighbors
    }


def _unheard_odds(
    mission: Mission, robot: int, pose: Pose, options: Sequence[Action]
) -> Sequence[float] | None:
    if mission.founders == 1:
        return None
    area, spec = mission.grid.area, mission.robots[robot]
    goals = [area.to_local(option.goal.x, option.goal.y) for option in options]
    here, bounds = area.to_local(pose.x, pose.y), (0.0, 0.0, area.width, area.height)
    return unheard_odds(here, goals, spec.camera.reach, spec.comm_range, bounds)
