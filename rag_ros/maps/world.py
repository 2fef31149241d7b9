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
from rag_ros.maps.obstacles import Obstacles
from rag_ros.maps.placement import place_team
from rag_ros.maps.viewpoints import find_viewpoints
from rag_ros.model.area import Mask
from rag_ros.model.messages import Camera, Pose
from rag_ros.model.scenario import Robot, Scenario

LARGE_TEAM = 64
_SETTLING_TIME = 0.8
_DEFAULT_LOOKAHEAD = {"none": 1, "cumulative": 5, "fading": 4}


class World:
    """The map as robots use it, the team's starts, and the timing of a step."""

    def __init__(self, scenario: Scenario) -> None:
        """Derive it all, or raise InputError if the team does not fit the map."""
        self.scenario, self.robots = scenario, scenario.robots
        self.index = {robot.name: i for i, robot in enumerate(self.robots)}
        self.grid = Grid(scenario)
        self.optics = Optics(self.grid)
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

        network = scenario.network
        self.settle = max(1.2 * scenario.deadline, 4 * (network.delay + network.jitter))
        self.period = self._choose_period()
        self.beacon_range, self.horizon = self._choose_horizon()
        self.longest_reach = max(robot.camera.reach for robot in self.robots)
        self.longest_ground_reach = max(
            (robot.camera.reach for robot in self.robots if not robot.camera.over_walls), default=0
        )
        self.longest_action = max(self.moves[i] * self.lookahead(i) for i in self.index.values())
        self.world_id = self._checksum()

    def view(self, pose: Pose, camera: Camera) -> View:
        """Return what `camera` sees from `pose`."""
        return self.optics.view(pose, camera)

    def lookahead(self, robot: int) -> int:
        """Return how many moves ahead a robot's actions look."""
        scenario = self.scenario
        if scenario.task == "tracking" or scenario.objective:
            return self.robots[robot].lookahead or 1
        return self.robots[robot].lookahead or _DEFAULT_LOOKAHEAD[scenario.memory]

    def _lay_floors(self) -> list[Floor]:
        area, margin = self.scenario.area, self.scenario.safety.margin
        reach = max(robot.radius for robot in self.robots) + margin + 3 * self.grid.cell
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

    def _choose_period(self) -> float:
        scenario = self.scenario
        slowest: Robot = max(self.robots, key=_travel_time)
        if scenario.step_period is None:
            needed = self.settle + scenario.deadline + _travel_time(slowest)
            return math.ceil(needed * 10) / 10
        least = self.settle + 2 * scenario.deadline
        if scenario.step_period < least:
            raise InputError(
                f"{scenario.source}: step_period: {scenario.step_period:g} s leaves no time to "
                f"drive. Use at least {least:g}, a shorter deadline, or leave the key out."
            )
        return scenario.step_period

    def _choose_horizon(self) -> tuple[float, float]:
        """Return how far beacons carry, and within what distance robots track their peers."""
        scenario, move = self.scenario, self.longest_move
        bodies = 2 * (max(robot.radius for robot in self.robots) + scenario.safety.margin)
        least = (scenario.safety.silence_steps + 4) * move + bodies
        given = scenario.network.beacon_range
        if given is None:
            if len(self.robots) <= LARGE_TEAM:
                return math.inf, math.inf
            horizon = max(least, *(robot.comm_range for robot in self.robots))
            return horizon + 3 * move, horizon
        if given < least + 3 * move:
            raise InputError(
                f"{scenario.source}: network: beacon_range: {given:g} m is too short to keep "
                f"robots apart. Use at least {math.ceil(least + 3 * move)}, or leave the key out."
            )
        return given, given - 3 * move

    def _checksum(self) -> int:
        """Sum up all that two robots must agree on to work together."""
        scenario, area = self.scenario, self.scenario.area
        numbers = (area.width, area.height, *area.origin, self.grid.cell, self.period, self.settle)
        bodies = [(r.name, r.flying, round(r.radius * 1e3)) for r in self.robots]
        moves = [round(move * 1e3) for move in self.moves]
        mission = scenario.task, scenario.memory, scenario.algorithm
        text = repr(([round(number * 1e4) for number in numbers], bodies, moves, mission))
        checksum = zlib.crc32(text.encode())
        for layer in (area.walls, area.no_fly):
            if layer is not None:
                checksum = zlib.crc32(np.packbits(layer).tobytes(), checksum)
        return checksum


def _travel_time(robot: Robot) -> float:
    """Return the time that a robot needs for its longest move, with a half turn."""
    drive = robot.longest_move / robot.speed + 1.5 * robot.speed / robot.acceleration
    turn = math.pi / robot.turn_rate + 1.5 * robot.turn_rate / robot.turn_acceleration
    if robot.drive == "differential":
        return drive + turn + 2 * _SETTLING_TIME
    return max(drive, turn if robot.camera.shape != "disc" else 0.0) + _SETTLING_TIME
