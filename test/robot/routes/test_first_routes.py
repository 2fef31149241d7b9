"""The first division, and the routes that robots plan for their shares before they start."""

import cmath
import math
import random
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from mission_support import disc, maze, mission_of, paint, team, walled

from rag_ros.maps.cells import Cells
from rag_ros.maps.robot_map import RobotMap
from rag_ros.robot.routes import finish
from rag_ros.robot.routes.annealing import Goal, annealed
from rag_ros.robot.routes.drafts import from_the_start
from rag_ros.robot.routes.ordering import joined
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.trades import Partner, best_trade
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera
from rag_ros.scenario.schema import Hardware

DRONE = Camera("rectangle", length=3, width=4, over_walls=True)


def first_route(mission, robot=0, cells=None):
    goal = Goal.of(mission, mission.first_share(robot) if cells is None else cells)
    return from_the_start(RobotMap(mission, robot), goal, random.Random(0), effort=0.0)


def sizes(mission):
    return [len(mission.first_share(robot)) for robot in range(len(mission.robots))]


@pytest.mark.parametrize("seed", range(5))
def test_cells_behave_as_sets(seed):
    rng = random.Random(seed)
    a, b = ({rng.randrange(low, low + 300) for _ in range(150)} for low in (0, 200 * (seed % 3)))
    ours, theirs = (Cells.numbered(np.array(sorted(each))) for each in (a, b))
    for found, wanted in ((ours & theirs, a & b), (ours | theirs, a | b), (theirs - ours, b - a)):
        assert Cells.decode(found.encode(), 700).numbers().tolist() == sorted(wanted)
        assert len(found) == len(wanted)


@pytest.mark.parametrize(
    ("robots", "area"),
    [
        (team(7), Area(30, 20)),
        (team([(1, 1), (2, 1), (1, 2), (2, 2)]), Area(20, 20)),
        (team(3, camera=disc(1.5)), maze(7, 1)),
        (team(3, flying=True, camera=DRONE), Area(30, 20, origin=(1.0, 2.0, 0.4))),
    ],
    ids=["open", "corner", "maze", "drones"],
)
def test_each_cell_has_one_first_owner_and_no_share_is_much_larger(robots, area):
    mission = mission_of(robots, area)
    owned = np.concatenate([mission.first_share(i).numbers() for i in range(len(robots))])
    assert sorted(owned) == np.flatnonzero(mission.coverable).tolist()
    assert max(sizes(mission)) < 1.3 * np.mean(sizes(mission))


@pytest.mark.parametrize("twice", [{"speed": 2.0, "move": 2.0}, {"camera": disc(4)}])
def test_twice_the_speed_or_the_swath_gets_twice_the_share(twice):
    slow, other = team([(14, 15), (16, 15)], camera=disc(2), speed=1.0, move=1.0)
    small, large = sizes(mission_of((slow, replace(other, **twice)), Area(30, 30)))
    assert large / small == pytest.approx(2, rel=0.15)


def test_the_division_does_not_depend_on_a_robots_own_wiring():
    def shares(tolerance):
        wired = Hardware(command_type="nav2", goal_tolerance=0.25)
        first, *rest = team([(11, 1), (10, 1), (11, 2), (10, 2)], hardware=wired)
        first = replace(first, hardware=replace(wired, goal_tolerance=tolerance))
        mission = mission_of((first, *rest), walled(12, 12, (4, 3, 4.2, 12), (7, 0, 7.2, 8)))
        return mission.world_id, [mission.first_share(robot) for robot in range(4)]

    assert shares(0.25) == shares(0.01)


def test_a_closed_room_goes_to_the_drone():
    area = walled(20, 10, (14, 0, 14.2, 10), no_fly=paint(20, 10, [(0, 0, 1, 1)]))
    rover, drone = team([(12, 5), (2, 5)])
    mission = mission_of((rover, replace(drone, flying=True, camera=DRONE)), area)
    assert mission.grid.points(mission.first_share(0).numbers()).real.max() < 14.2


@pytest.mark.parametrize(
    "camera", [disc(1.5), Camera("sector", radius=2.5, fov=1.5), replace(DRONE, over_walls=False)]
)
def test_a_first_route_shows_its_whole_share_and_crosses_no_wall(camera):
    mission = mission_of(team(1, camera=camera, drive="differential"), maze(3, 2, door=0.8))
    route, shut = first_route(mission)
    in_view = Cells.of(mission.view(mission.starts[0], camera), mission.grid.shape[1])
    assert not shut and not mission.first_share(0) - route.seen - in_view
    for start, end in pairwise(route.points):
        assert mission.floors[0].clearance(np.linspace(start, end, 50)).min() > 0.2


def test_two_stops_never_share_a_point():
    camera = Camera("sector", radius=2.5, fov=1.0)
    route, _ = first_route(mission_of(team([(1, 1)], camera=camera), Area(6, 6)), cells=Cells())
    cells = [route.terrain.grid.number(point) for point in (0.05 + 0.05j, 0.2 + 0.05j, 0.05 + 0.2j)]
    for cell in cells:
        route = route.seeing(cell, by_stopping=True)
    assert sorted(stop.cell for stop in route.stops.values()) == sorted(cells)


def test_a_strip_one_swath_wide_takes_one_pass():
    route, _ = first_route(mission_of(team([(1, 1.5)], camera=disc(2)), Area(30, 3)))
    assert 27 < route.seconds < 30


def test_a_patrol_ends_where_it_begins():
    route, _ = first_route(mission_of(team([(3, 3)]), Area(12, 12), memory="fading"))
    assert route.points[0] == route.points[-1] and route.seconds > 144 / 4


@pytest.mark.parametrize("seed", range(3))
def test_a_few_runs_are_joined_in_nearly_the_best_order(seed):
    rng, terrain = random.Random(seed), Terrain(RobotMap(mission_of(team([(6, 6)])), 0))
    runs = [[complex(rng.uniform(1, 11), rng.uniform(1, 11)) for _ in "ab"] for _ in range(5)]

    def meters(points):
        return sum(abs(b - a) for a, b in pairwise(points))

    best = min(
        meters(
            [6 + 6j, *(point for run, way in zip(order, ways, strict=True) for point in run[::way])]
        )
        for order in permutations(runs)
        for ways in product((1, -1), repeat=len(runs))
    )
    points = finish(joined(Route(terrain, (6 + 6j,), 6 + 6j), runs)).points
    assert len(points) == 11 and meters(points) < 1.05 * best


def test_annealing_pulls_a_zigzag_straight_and_loses_no_cell():
    mission = mission_of(team([(1, 2)], camera=disc(3)), Area(20, 4))
    terrain = Terrain(RobotMap(mission, 0))
    corners = [terrain.nearest(complex(x, 2 + (-1) ** x)) for x in range(2, 20)]
    zigzag = Route(terrain, (1 + 2j, *corners), 1 + 2j)
    goal = Goal(mission.first_share(0) & zigzag.seen, 0)
    tight = finish(annealed(zigzag, goal, 12, random.Random(0)))
    assert not goal.cells - tight.seen and tight.seconds < 20 < zigzag.seconds / 2


def test_an_idle_robot_takes_about_half_of_a_route_and_a_busy_one_nothing():
    mission = mission_of(team([(1, 1), (19, 19)]), Area(20, 20))
    everything = Cells.numbered(np.flatnonzero(mission.coverable))
    theirs, _ = first_route(mission, 0, everything)
    partner = Partner(0, 0, theirs.seconds, np.array(theirs.points), everything)
    idle, _ = first_route(mission, 1, Cells())
    trade = finish(best_trade(idle, Goal(Cells(), 0), partner, random.Random(0)))
    assert not trade.cells - trade.route.seen
    assert 0.3 < len(trade.cells) / len(everything) < 0.7
    busy, _ = first_route(mission, 1)
    half = everything - busy.seen
    even, _ = first_route(mission, 0, half)
    partner = Partner(0, 0, busy.seconds, np.array(even.points), half)
    assert finish(best_trade(busy, Goal(everything - half, 0), partner, random.Random(0))) is None


@pytest.mark.parametrize(("lane_angle", "degrees"), [(None, 90), (0.0, 0), (math.pi / 6, 30)])
def test_a_drone_flies_lanes_along_the_field_or_as_ordered(lane_angle, degrees):
    robots = team([(2, 2)], flying=True, camera=DRONE)
    route, _ = first_route(mission_of(robots, Area(24, 60), lane_angle=lane_angle))
    legs = np.diff(route.points)
    along = np.abs((legs / cmath.rect(1, math.radians(degrees))).imag) < 1e-3
    assert np.abs(legs[along]).sum() > 0.6 * np.abs(legs).sum()
