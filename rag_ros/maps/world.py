"""What every robot derives alike from the scenario."""

from __future__ import annotations

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from rag_ros.core.errors import InputError
from rag_ros.maps.cameras import Optics, View
from rag_ros.maps.floor import Floor
from rag_ros.maps.grid import Grid
from rag_ros.maps.lattice import Lattice, flies_lanes, swath_cells
from rag_ros.maps.obstacles import Obstacles
from rag_ros.maps.placement import place_team
from rag_ros.maps.viewpoints import find_viewpoints
from rag_ros.model.area import Mask
from rag_ros.model.messages import Camera, Pose
from rag_ros.model.scenario import Scenario
from rag_ros.model.timing import cruising_speed, step_timing

LARGE_TEAM = 64
CONTACT_TIME = 1.5  # seconds within which robots in range are taken to hear each other
_USUAL_LAG = 0.3
_DEFAULT_LOOKAHEAD = {"none": 1, "cumulative": 5, "fading": 4}


class World:
    """The map as robots use it, the team's starts, and the timing of a step."""

    def __init__(self, scenario: Scenario) -> None:
        """Derive it all, or raise InputError if the team does not fit the map."""
        self.scenario, self.robots = scenario, scenario.robots
        self.index = {robot.name: i for i, robot in enumerate(self.robots)}
        self.grid = Grid(scenario)
        self.longest_reach = max(robot.camera.reach for robot in self.robots)
        self.optics = Optics(self.grid, self.longest_reach)
        self.floors = self._lay_floors()
        self.starts = place_team(scenario, self.floors)
        self.start_points = np.array([(start.x, start.y) for start in self.starts])
        self.moves = [robot.longest_move for robot in self.robots]
        self.longest_move = max(self.moves)

        self.regions = [self._region_at(i, start) for i, start in enumerate(self.starts)]
        priorities = self.grid.weights()
        self.viewpoints = self._find_viewpoints(priorities > 0)
        self.coverable: Mask = np.zeros(self.grid.shape, bool)
        for viewpoints in {id(each): each for each in self.viewpoints}.values():
            self.coverable |= viewpoints >= 0
        if not self.coverable.any():
            raise InputError(
                f"{scenario.source}: priority: no place with a priority above 0 can be seen from "
                "where the robots can go. Check the layer against the map."
            )
        self.weights: NDArray[np.float64] = priorities * self.coverable

        self.continuous = scenario.continuous
        self.settle, self.period = step_timing(scenario)
        self.speeds = [cruising_speed(scenario, robot, self.period) for robot in self.robots]
        self.beacon_range = self._choose_beacon_range()
        self.longest_ground_reach = max(
            (robot.camera.reach for robot in self.robots if not robot.camera.over_walls), default=0
        )
        self.longest_action = max(
            math.inf if self.plans_paths(i) else self.moves[i] * self.lookahead(i)
            for i in self.index.values()
        )
        self._lattices: dict[object, Lattice] = {}
        self.world_id = self._checksum()

    def view(self, pose: Pose, camera: Camera) -> View:
        """Return what `camera` sees from `pose`."""
        return self.optics.view(pose, camera)

    def travel(self, robot: int, seconds: float) -> float:
        """Return the farthest that a robot can go in some time."""
        return min(self.speeds[robot] * seconds, self.moves[robot] * (seconds / self.period + 1))

    def gap(self, robot: int, other: int) -> float:
        """Return the distance that two robots keep between their centers."""
        return (
            self.robots[robot].radius + self.robots[other].radius + 2 * self.scenario.safety.margin
        )

    def step_length(self, robot: int) -> float:
        """Return how far a robot gets in a step at best."""
        return min(self.speeds[robot] * self.period, self.moves[robot])

    def has_room(self, robot: int, pose: Pose) -> bool:
        """Tell whether a pose is on the map, and within a robot's reach of free floor."""
        area, floor = self.scenario.area, self.floors[robot]
        u, v = area.to_local(pose.x, pose.y)
        inside = 0 <= u <= area.width and 0 <= v <= area.height
        return bool(inside and (floor.is_open or floor.entry(pose.x, pose.y) is not None))

    def home_radius(self, robot: int) -> float:
        """Return how near its start a robot counts as home."""
        return max(2 * self.robots[robot].hardware.goal_tolerance, self.scenario.safety.margin)

    def is_home(self, robot: int, pose: Pose) -> bool:
        """Tell whether a pose is at the robot's start."""
        home = self.starts[robot]
        return math.hypot(pose.x - home.x, pose.y - home.y) <= self.home_radius(robot)

    def plans_paths(self, robot: int) -> bool:
        """Tell whether a robot's actions are long paths, and not straight moves."""
        scenario = self.scenario
        sweeps = scenario.task == "covering" and scenario.memory != "none"
        return sweeps and not scenario.objective and isinstance(self.robots[robot].moves, int)

    def lattice(self, robot: int) -> Lattice:
        """Return the lanes and viewpoints that robots like this one plan on."""
        spec, floor, region = self.robots[robot], self.floors[robot], self.regions[robot]
        kind = floor, region, spec.camera, spec.faces_ahead
        if kind not in self._lattices:
            narrowest = min(
                swath_cells(each, self.grid.cell)
                for each, its_floor in zip(self.robots, self.floors, strict=True)
                if each is spec or flies_lanes(each, its_floor)
            )
            self._lattices[kind] = Lattice(
                floor, region, self.optics, spec, self.coverable, narrowest
            )
        return self._lattices[kind]

    def lookahead(self, robot: int) -> int:
        """Return how many moves ahead a robot's straight actions look."""
        scenario = self.scenario
        if scenario.task == "tracking" or scenario.objective:
            return self.robots[robot].lookahead or 1
        return self.robots[robot].lookahead or _DEFAULT_LOOKAHEAD[scenario.memory]

    def _lay_floors(self) -> list[Floor]:
        area, margin = self.scenario.area, self.scenario.safety.margin
        reach = 1.5 * max(robot.radius for robot in self.robots) + 2 * margin + 3 * self.grid.cell
        obstacles = {
            flying: Obstacles(self.grid, area.no_fly if flying else area.walls, reach)
            for flying in {robot.flying for robot in self.robots}
        }
        floors = {
            (flying, radius): Floor(self.grid, obstacles[flying], radius, margin)
            for flying, radius in {(robot.flying, robot.radius) for robot in self.robots}
        }
        return [floors[robot.flying, robot.radius] for robot in self.robots]

    def _region_at(self, robot: int, start: Pose) -> int:
        floor = self.floors[robot]
        return 0 if floor.is_open else int(floor.regions[floor.entry(start.x, start.y)])

    def _find_viewpoints(self, wanted: Mask) -> list[NDArray[np.int32]]:
        kinds = list(zip(self.floors, self.regions, (r.camera for r in self.robots), strict=True))
        found = {
            (floor, region, camera): find_viewpoints(floor, region, self.optics, camera, wanted)
            for floor, region, camera in set(kinds)
        }
        return [found[kind] for kind in kinds]

    def _choose_beacon_range(self) -> float:
        """Return how far beacons carry: by default to all, in large teams to all that matter."""
        scenario = self.scenario
        # Two robots that come into range head-on must each stop short of the line between them.
        least = 2 * max(
            self.travel(i, CONTACT_TIME + _USUAL_LAG + speed / robot.acceleration)
            + robot.radius
            + scenario.safety.margin
            for i, (robot, speed) in enumerate(zip(self.robots, self.speeds, strict=True))
        )
        given = scenario.network.beacon_range
        if given is None:
            if len(self.robots) <= LARGE_TEAM:
                return math.inf
            return max(least, *(robot.comm_range for robot in self.robots)) + 3 * self.longest_move
        if given < least:
            raise InputError(
                f"{scenario.source}: network: beacon_range: {given:g} m is too short to keep "
                f"robots apart. Use at least {math.ceil(least * 10) / 10:g}, a lower speed, or "
                "leave the key out."
            )
        return given

    def _checksum(self) -> int:
        """Sum up all that two robots must agree on to work together."""
        scenario, area = self.scenario, self.scenario.area
        numbers = (area.width, area.height, *area.origin, self.grid.cell, self.period, self.settle)
        bodies = [(r.name, r.flying, round(r.radius * 1e3)) for r in self.robots]
        moves = [round(move * 1e3) for move in self.moves]
        mission = scenario.task, scenario.memory, scenario.algorithm, self.continuous
        text = repr(([round(number * 1e4) for number in numbers], bodies, moves, mission))
        checksum = zlib.crc32(text.encode())
        for layer in (area.walls, area.no_fly):
            if layer is not None:
                checksum = zlib.crc32(np.packbits(layer).tobytes(), checksum)
        return checksum
