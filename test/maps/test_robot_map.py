"""A robot's own map changes with its margin, and the mission does not."""

import gc
import weakref

import numpy as np
import pytest
from mission_support import disc, mission_of, team, walled

from rag_ros.maps.robot_map import RobotMap
from rag_ros.scenario.geometry import Pose

WEST, EAST = Pose(1, 1), Pose(7, 1)


@pytest.fixture
def mission():
    two_rooms = walled(8, 4, (3.9, 0, 4.1, 1.65), (3.9, 2.35, 4.1, 4))
    return mission_of(team([(1, 1), (1, 3)], camera=disc(1.0)), two_rooms)


def shows(own, pose):
    return own.viewpoints[own.mission.grid.locate(pose.x, pose.y)] >= 0


def test_a_wider_margin_closes_a_door_for_one_robot_alone(mission):
    prior, coverable = RobotMap(mission, 0), mission.coverable.copy()
    assert prior.updated(0.0, EAST, at_rest=True) is prior
    wide = prior.updated(0.2, WEST, at_rest=True)
    assert (shows(wide, WEST), shows(wide, EAST), wide.closes_way_home) == (True, False, False)
    assert shows(RobotMap(mission, 1), EAST) and np.array_equal(mission.coverable, coverable)
    assert shows(wide.updated(0.05, WEST, at_rest=True), EAST)


def test_the_map_follows_a_robot_that_has_come_to_rest_behind_the_door(mission):
    wide = RobotMap(mission, 0, 0.2, WEST)
    assert wide.updated(0.2, EAST, at_rest=False) is wide
    beyond = wide.updated(0.2, EAST, at_rest=True)
    assert (shows(beyond, WEST), shows(beyond, EAST), beyond.closes_way_home) == (False, True, True)


def test_robots_with_one_margin_share_a_floor_until_none_keeps_it(mission):
    maps = [RobotMap(mission, robot, 0.2, WEST) for robot in (0, 1)]
    assert maps[0].floor is maps[1].floor
    floor = weakref.ref(maps[0].floor)
    maps.clear()
    gc.collect()
    assert floor() is None
