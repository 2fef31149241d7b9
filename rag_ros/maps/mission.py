"""The mission: what every robot derives alike from the scenario, and its checksum.

It is fixed and shared, and holds the map as it was known beforehand. What one robot makes of that
is its `RobotMap`. Robots whose checksums differ form no team.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Collection, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from rag_ros.errors import InputError
from rag_ros.maps.cameras import Optics, View
from rag_ros.maps.cells import Cells
from rag_ros.maps.division import Division, Member
from rag_ros.maps.floor import Floor, Obstacles, find_viewpoints, within_half_reach
from rag_ros.maps.grid import Grid, grow
from rag_ros.maps.lanes import Lanes, narrowest_across
from rag_ros.maps.patches import Patches
from rag_ros.maps.starts import Docks, check_homes, place_team
from rag_ros.maps.sweeps import Sweeps, sure_camera, swath_cells
from rag_ros.messages.records import Arrival, Briefing
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import Hardware, Robot, Scenario
from rag_ros.scenario.timing import cruising_speed, handed_ahead, step_timing


def checksum(scenario: Scenario) -> int:
    """Return the `world_id` of the robots that run a scenario."""
    starts = [robot.start for robot in scenario.robots if robot.start]
    if len(starts) < len(scenario.robots):
        return Mission(scenario).world_id  # which draws them, and takes seconds on a large map
    return agreed_checksum(scenario, Grid(scenario).cell, starts)


def founders_of(scenario: Scenario) -> int:
    """Return how many robots began the mission."""
    return len(scenario.founding.robots)


def united(own: Scenario, other: Scenario) -> Scenario | None:
    """Return our scenario with the other's further robots, or None if they differ in more.

    A team that is under way keeps its cells, steps and area to cover, so a scenario notes how many
    `founders` those come from.
    """
    robots = own.robots + other.robots[len(own.robots) :]
    as_other = replace(own, robots=robots[: len(other.robots)], founders=other.founders)
    try:
        if checksum(as_other) != checksum(other):
            return None
    except InputError:  # their robots do not even fit our map
        return None
    return replace(own, robots=robots, founders=founders_of(own))


CONTACT_TIME = 1.5  # seconds within which robots in range are taken to hear each other
_USUAL_LAG = 0.3
_LONGEST_PATROL = 2500  # squares of one camera reach; a longer round takes too long to plan
_MOST_LOST = 0.1  # of the floor, in cells that do not count since they hold a wall
_DEFAULT_LOOKAHEAD = {"none": 1, "cumulative": 5, "fading": 4}

# Every key counts for the checksum unless it is listed here, so a new one is safe by default.
# What no teammate reckons with: wiring, names of frames, live parameters and the simulation.
_OWN_OF_TEAM = ("source", "frame", "elevation", "failures", "simulator", "network")
_OWN_OF_ROBOT = (
    *("hardware", "comm_range", "max_in_neighbors", "max_out_neighbors"),
    *("drive", "turn_rate", "turn_acceleration"),
)
# What counts by its effect, so that leaving a key out is the same as spelling its value.
_BY_EFFECT = (
    *("area", "robots", "founders", "seed", "placement", "cell_size", "step_period", "motion"),
    *("algorithm", "hops", "removals", "overlap", "fade_steps", "targets"),
)


class Mission:
    """The prior map, the team's starts, and the timing of a step. Lists are by robot."""

    def __init__(self, scenario: Scenario) -> None:
        """Derive it all, or raise InputError if the team does not fit the map."""
        self.scenario = founding = scenario.founding
        self.robots = tuple(map(founding.as_planned, founding.robots))
        self.index = {robot.name: i for i, robot in enumerate(self.robots)}
        self.grid = Grid(founding)
        area = founding.area
        self._center = area.to_map(area.width / 2, area.height / 2)
        self.horizon = 10 * (area.width + area.height)  # a robot may be off the map, but no farther
        self._floors: WeakValueDictionary[tuple[bool, float, float], Floor] = WeakValueDictionary()
        self._sweeps: dict[object, Sweeps] = {}
        self.floors = self.lay_floors(self.robots, founding.safety.margin)
        self.starts = place_team(founding, self.floors)
        self.docks = Docks(founding, self.floors, self.starts)
        self.regions = [self._region_at(i, start) for i, start in enumerate(self.starts)]

        priorities = self.grid.weights()
        wanted, reach = priorities > 0, max(robot.camera.reach for robot in self.robots)
        self.optics = Optics(self.grid, reach, remote=self._remote_cells(wanted))
        self.coverable: Mask = wanted  # until the founders' viewpoints show how much of it is
        self.viewpoints = [self._prior_viewpoints(i) for i in self.index.values()]
        self.coverable = np.zeros(self.grid.shape, bool)
        for viewpoints in {id(each): each for each in self.viewpoints}.values():
            self.coverable |= viewpoints >= 0
        if not self.coverable.any():
            self.grid.check_fine_enough(scenario.source)
            raise InputError(
                f"{scenario.source}: priority: no place with a priority above 0 can be seen from "
                "where the robots can go. Check the layer against the map."
            )
        self.unreachable: Mask = wanted > self.coverable  # to be covered, but out of all sight
        if self.grid.counts_rims and self.grid.opaque is not None:
            # Not the slivers along an edge that robots do get to.
            self.unreachable &= ~(grow(self.coverable, 1) & self.grid.opaque)
        self.weights: NDArray[np.float64] = priorities * self.coverable

        self.continuous = founding.continuous
        self.settle, self.period = step_timing(founding)
        self.founders = len(self.robots)
        self.ids: set[int] = set()  # the checksums of the team as it is, and as it has been
        self._measure_team()
        self._check_beacon_range(self.robots)
        self.beacon_range = scenario.network.beacon_range or math.inf
        for robot in scenario.robots[self.founders :]:
            self.admit(robot)

    def check_new_run(self) -> None:
        """Refuse what would spoil a new run, though the bag of an old one must still open."""
        check_homes(self.scenario, self.starts)
        self.grid.check_fine_enough(self.scenario.source, if_lost=_MOST_LOST)

    def admit(self, robot: Robot) -> None:
        """Append a robot to the team, which changes nothing that the others decide by.

        Raises:
            InputError: If it does not fit the map, or the team's cells, motion or radio.
        """
        index, before = len(self.robots), self.scenario
        scenario = replace(before, robots=(*before.robots, robot), founders=self.founders)
        robot = scenario.as_planned(robot)
        step_timing(scenario)
        self.grid.check_fits(robot, scenario.source)
        self._check_beacon_range([robot])
        floors = self.floors + self.lay_floors([robot], scenario.safety.margin)
        placed = [
            replace(r, start=start) for r, start in zip(self.robots, self.starts, strict=True)
        ]
        drawn = replace(scenario, robots=(*placed, robot), placement="random")
        self.starts = place_team(drawn, floors)
        self.scenario, self.robots, self.floors = scenario, (*self.robots, robot), floors
        self.index[robot.name] = index
        self.regions.append(self._region_at(index, self.starts[index]))
        self.viewpoints.append(self._prior_viewpoints(index))
        self._measure_team()

    def square_meters(self, cells: Mask) -> float:
        """Return the area of some cells."""
        if not self.scenario.exact_coverage:
            return int(np.count_nonzero(cells)) * self.grid.cell**2
        return float(self.grid.ground_shares[cells].sum(dtype=float)) * self.grid.cell**2

    @cached_property
    def unreachable_area(self) -> float:
        """The square meters that no robot can see, with the strips between them and the walls."""
        return self.floor_area(self.unreachable)

    def floor_area(self, cells: Mask) -> float:
        """Return the area of unreachable cells, and of the free floor in the wall cells by them."""
        if self.grid.opaque is None or self.grid.counts_rims or not cells.any():
            return self.square_meters(cells)
        rim = grow(cells, 1) & self.grid.opaque & ~grow(self.coverable, 1)
        return float(self.grid.ground_shares[cells | rim].sum(dtype=float)) * self.grid.cell**2

    def view(self, pose: Pose, camera: Camera) -> View:
        """Return what `camera` sees from `pose`."""
        return self.optics.view(pose, camera)

    def looks(self, robot: int, report: Briefing | Arrival) -> tuple[Pose, ...]:
        """Return the poses of a report whose views count as covered."""
        if self.robots[robot].takes_photos:
            return report.photographed
        return (*report.trail, report.pose)

    def seen(self, robot: int, looks: Sequence[Pose]) -> View:
        """Return what one or more of those cover."""
        return self.optics.sweep(looks, self.credited[robot])

    def travel(self, robot: int, seconds: float) -> float:
        """Return the farthest that a robot can go in some time."""
        return self._travel(self.speeds[robot], self.moves[robot], seconds)

    def gap(self, robot: int, other: int) -> float:
        """Return the distance that two robots keep between their centers."""
        return (
            self.robots[robot].radius + self.robots[other].radius + 2 * self.scenario.safety.margin
        )

    def step_length(self, robot: int) -> float:
        """Return how far a robot gets in a step at best."""
        return min(self.speeds[robot] * self.period, self.moves[robot])

    def mean_speed(self, robot: int) -> float:
        """Return how far a robot gets in a second, over whole steps."""
        return self.step_length(robot) / self.period

    def is_near(self, x: float, y: float) -> bool:
        """Tell whether a point is finite and anywhere near the map."""
        return abs(x - self._center[0]) <= self.horizon and abs(y - self._center[1]) <= self.horizon

    def has_room(self, robot: int, pose: Pose) -> bool:
        """Tell whether a pose is on the map, and within a robot's reach of free floor."""
        area, floor = self.scenario.area, self.floors[robot]
        u, v = area.to_local(pose.x, pose.y)
        inside = 0 <= u <= area.width and 0 <= v <= area.height
        return bool(inside and (floor.is_open or floor.entry(pose.x, pose.y) is not None))

    def is_home(self, robot: int, pose: Pose) -> bool:
        """Tell whether a pose is at the robot's start."""
        home = self.starts[robot]
        radius = self.robots[robot].home_radius(self.scenario.safety.margin)
        return math.hypot(pose.x - home.x, pose.y - home.y) <= radius

    def plans_routes(self, robot: int) -> bool:
        """Tell whether a robot's actions follow a route, and are not straight moves."""
        scenario = self.scenario
        sweeps = scenario.task == "covering" and scenario.memory != "none"
        if scenario.memory == "fading":
            sweeps &= self._area_for_each < _LONGEST_PATROL * self.robots[robot].camera.reach ** 2
        return sweeps and not scenario.objective and isinstance(self.robots[robot].moves, int)

    @cached_property
    def _area_for_each(self) -> float:
        return np.count_nonzero(self.coverable) * self.grid.cell**2 / self.founders

    @cached_property
    def lane_angle(self) -> float:
        """The direction of the lanes, in the map frame."""
        given = self.scenario.lane_angle
        return narrowest_across(self.grid, self.coverable) if given is None else given

    @cached_property
    def usual_weight(self) -> float:
        """The priority of most of the area."""
        return float(np.median(self.weights[self.coverable]))

    def sweeps(self, robot: int) -> Sweeps:
        """Return what a robot can count on seeing from a leg."""
        spec = self.robots[robot]
        kind = spec.camera, spec.faces_ahead, spec.navigates and spec.hardware.goal_tolerance
        if kind not in self._sweeps:
            self._sweeps[kind] = Sweeps(self.grid, self.optics, spec, self.lane_angle)
        return self._sweeps[kind]

    def swath(self, robot: int) -> float:
        """Return how wide a strip a robot surely sees, whatever its drive."""
        camera = sure_camera(self.grid, self.robots[robot].camera)
        return swath_cells(self.grid, camera, faces_ahead=False) * self.grid.cell

    def lanes_over(self, cells: Cells, sweeps: Sweeps) -> Lanes:
        """Return a drone's lanes over some cells: the team's, if it has any."""
        shared = self._shared_lanes
        if shared and shared.pitch <= sweeps.lane_width:
            return shared
        return Lanes.over(self.grid, cells.numbers(), self.lane_angle, sweeps.lane_width)

    def first_share(self, robot: int) -> Cells:
        """Return the cells that a robot owns as the mission begins."""
        member = self._members.get(robot)
        return Cells() if member is None else self.division.share(member)

    @cached_property
    def division(self) -> Division:
        """The first owners, among the founders that plan routes."""
        robots, to_local = list(self._members), self.grid.area.to_local
        team = [
            Member(
                complex(*to_local(*self.start_points[i])),
                self.mean_speed(i),
                self.swath(i),
                self.viewpoints_on(self.floors[i], self.regions[i], i, agreed=True),
            )
            for i in robots
        ]
        floors = [
            self.floors[i] for i in robots if not (self.robots[i].flying or self.floors[i].is_open)
        ]
        layout = self._shared_lanes or min(floors, key=lambda floor: floor.radius, default=None)
        viewpoints = {id(each.viewpoints): each.viewpoints for each in team}.values()
        weights = np.sqrt(self.weights) * np.any([each >= 0 for each in viewpoints], axis=0)
        if self.scenario.memory == "cumulative":  # all must be seen once, whatever it is worth
            weights = np.sign(weights)
        swath = min(each.swath for each in team)
        return Division(Patches(self.grid, weights, swath, len(team), layout, viewpoints), team)

    @cached_property
    def _members(self) -> dict[int, int]:
        robots = filter(self.plans_routes, range(self.founders))
        return {robot: member for member, robot in enumerate(robots)}

    @cached_property
    def _shared_lanes(self) -> Lanes | None:
        """The lanes of a team of drones, for its narrowest camera, if there is one for each."""
        team = [self.robots[i] for i in self._members]
        if not all(robot.flying for robot in team):
            return None
        narrowest = self.robots[min(self._members, key=self.swath)]
        plain = replace(narrowest, drive="holonomic", hardware=Hardware())  # as teammates know it
        width = Sweeps(self.grid, self.optics, plain, self.lane_angle).lane_width
        cells = np.flatnonzero(self.coverable)
        lanes = Lanes.over(self.grid, cells, self.lane_angle, width)
        return lanes if np.ptp(lanes.places(self.grid.points(cells))[1]) + 1 >= len(team) else None

    def lookahead(self, robot: int) -> int:
        """Return how many moves ahead a robot's straight actions look."""
        scenario = self.scenario
        if scenario.task == "tracking" or scenario.objective:
            return self.robots[robot].lookahead or 1
        return self.robots[robot].lookahead or _DEFAULT_LOOKAHEAD[scenario.memory]

    # The next two are slow, so the robots of a process share what they return.

    def lay_floors(self, robots: Sequence[Robot], margin: float) -> list[Floor]:
        """Return the floor of each robot, if it keeps some margin."""
        area, kinds = self.scenario.area, [(robot.flying, robot.radius, margin) for robot in robots]
        reach = 1.5 * max(robot.radius for robot in robots) + 2 * margin + 3 * self.grid.cell
        floors, obstacles = dict(self._floors), {}
        for flying, radius, _ in set(kinds) - floors.keys():
            if flying not in obstacles:
                layer = area.no_fly if flying else area.walls
                obstacles[flying] = Obstacles(self.grid, layer, reach)
            floors[flying, radius, margin] = Floor(self.grid, obstacles[flying], radius, margin)
        self._floors.update(floors)
        return [floors[kind] for kind in kinds]

    def viewpoints_on(
        self, floor: Floor, region: int, robot: int, agreed: bool = False
    ) -> NDArray[np.int32]:
        """Return for each cell a waypoint of a region from which a robot sees it, or -1.

        Those that the team has `agreed` on do not depend on its wiring, which is its own affair.
        """
        spec, wanted = self.robots[robot], self.coverable
        # A navigation stops short of its goal, and the cell should show from there too.
        stops_short = spec.navigates and self.grid.trims and not agreed
        short = spec.hardware.near_enough if stops_short else 0.0
        kind = "viewpoints", region, spec.camera, short
        if kind not in floor.derived:
            found = find_viewpoints(floor, region, self.optics, spec.camera, wanted)
            if short:
                inner = spec.camera.trimmed(short)
                nearer = find_viewpoints(floor, region, self.optics, inner, wanted)
                found = np.where(nearer >= 0, nearer, found)
            floor.derived[kind] = found
        return np.asarray(floor.derived[kind])

    def _travel(self, speed: float, move: float, seconds: float) -> float:
        return min(speed * seconds, move * (seconds / self.period + 1))

    def _measure_team(self) -> None:
        robots = self.robots
        self.start_points = np.array([(start.x, start.y) for start in self.starts])
        self.credited = [self.scenario.credited(robot) for robot in self.scenario.robots]
        self.moves = [robot.longest_move for robot in robots]
        self.speeds = [cruising_speed(self.scenario, robot, self.period) for robot in robots]
        self.longest_move = max(self.moves)
        self.longest_reach = max(robot.camera.reach for robot in robots)
        self.longest_ground_reach = max(
            (robot.camera.reach for robot in robots if not robot.camera.over_walls), default=0
        )
        self.longest_action = max(
            math.inf if self.plans_routes(i) else self.moves[i] * self.lookahead(i)
            for i in self.index.values()
        )
        self.world_id = agreed_checksum(self.scenario, self.grid.cell, self.starts)
        self.ids.add(self.world_id)

    def _region_at(self, robot: int, start: Pose) -> int:
        floor = self.floors[robot]
        return 0 if floor.is_open else int(floor.regions[floor.entry(start.x, start.y)])

    def _remote_cells(self, wanted: Mask) -> Mask | None:
        """Return the cells that can be seen only from afar, if any, and if all must be seen."""
        if not self.grid.trims or all(floor.is_open for floor in self.floors):
            return None
        remote, cameras = wanted.copy(), [robot.camera for robot in self.robots]
        for kind in set(zip(self.floors, self.regions, cameras, strict=True)):
            remote &= ~within_half_reach(*kind)
        return remote if remote.any() else None

    def _prior_viewpoints(self, robot: int) -> NDArray[np.int32]:
        return self.viewpoints_on(self.floors[robot], self.regions[robot], robot)

    def _check_beacon_range(self, robots: Sequence[Robot]) -> None:
        """Two robots that come into range head-on must each stop short of the line between them."""
        least = 0.0
        for robot in robots:
            speed = cruising_speed(self.scenario, robot, self.period)
            seconds = CONTACT_TIME + _USUAL_LAG + speed / robot.acceleration
            way = self._travel(speed, robot.longest_move, seconds)
            least = max(least, 2 * (way + robot.radius + self.scenario.safety.margin))
        given = self.scenario.network.beacon_range
        if given is not None and given < least:
            raise InputError(
                f"{self.scenario.source}: network: beacon_range: {given:g} m is too short to keep "
                f"robots apart. Use at least {math.ceil(least * 10) / 10:g}, a lower speed, or "
                "leave the key out."
            )


def agreed_checksum(scenario: Scenario, cell: float, starts: Sequence[Pose]) -> int:
    """Sum up a scenario, with the cells' size and the starts that follow from it."""
    area = scenario.area
    terms = [
        (area.width, area.height, area.origin, cell, starts, len(scenario.founding.robots)),
        (step_timing(scenario), scenario.continuous, scenario.method),
        (scenario.network.beacon_range, area.exact_edges),
        scenario.fade_steps if scenario.memory == "fading" else None,
        scenario.targets if scenario.task == "tracking" else None,
        _values(scenario, but=(*_OWN_OF_TEAM, *_BY_EFFECT)),
        [_robot_terms(scenario, robot) for robot in scenario.robots],
    ]
    total = zlib.crc32(repr(_rounded(terms)).encode())
    for layer in (area.walls, area.no_fly, area.outside, area.priority):
        total = zlib.crc32(repr(None if layer is None else layer.shape).encode(), total)
        if layer is not None:
            total = zlib.crc32(layer.tobytes(), total)
    return total


def _robot_terms(scenario: Scenario, robot: Robot) -> list[Any]:
    return [
        _values(robot, but=(*_OWN_OF_ROBOT, "start")),
        # Of its wiring, teammates rely on its lidar, its photos and how far Nav2 may take it.
        robot.keeps_apart_by_sight,
        robot.takes_photos,
        scenario.overlap_of(robot),
        handed_ahead(robot, robot.speed),
    ]


def _values(record: Any, but: Collection[str] = ()) -> list[Any]:
    return [getattr(record, each.name) for each in fields(record) if each.name not in but]


def _rounded(value: Any) -> Any:
    """Spell numbers alike, though two machines may round a sine differently."""
    if is_dataclass(value):
        value = _values(value)
    if isinstance(value, tuple | list):
        return [_rounded(item) for item in value]
    if isinstance(value, int | float | np.number):
        return round(float(value) * 1e4) if math.isfinite(value) else str(value)
    return value
