"""What a robot that joins later may change, and what it may not."""

from dataclasses import replace

import numpy as np
import pytest
from mission_support import disc, team, walled, world_of

from rag_ros.core.errors import InputError
from rag_ros.maps.membership import united
from rag_ros.maps.world import World
from rag_ros.model.scenario import Hardware, Robot

AREA = walled(8, 6, (4, 0, 4.1, 2.8), (4, 3.2, 4.1, 6))
SMALL = Robot("small", radius=0.05, camera=disc(0.5), move=0.4, speed=2.0)


def test_a_newcomer_changes_nothing_that_the_founders_decide_by():
    before, grown = world_of(team(2), AREA), world_of(team(2), AREA)
    grown.admit(SMALL)
    afresh = World(replace(grown.scenario, founders=None))
    assert afresh.grid.cell < before.grid.cell and afresh.period < before.period
    for world in (grown, World(grown.scenario)):
        assert (world.period, world.starts) == (before.period, (*before.starts, grown.starts[2]))
        assert np.array_equal(world.weights, before.weights)
        assert world.ids == {before.world_id, grown.world_id} and len(world.ids) == 2


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"camera": disc(0.1)}, "camera"),
        ({"hardware": Hardware(command_type="goal_pose")}, "motion"),
    ],
)
def test_a_newcomer_that_does_not_fit_is_refused_and_leaves_no_trace(changes, key):
    world = world_of(team(2), AREA)
    with pytest.raises(InputError, match=key):
        world.admit(replace(SMALL, **changes))
    assert len(world.robots) == len(world.starts) == len(world.index) == 2


def test_only_appended_robots_are_a_difference_that_can_be_bridged():
    own = world_of(team(2), AREA).scenario
    longer = replace(own, robots=(*own.robots, SMALL))
    assert united(own, longer).robots == united(longer, own).robots == longer.robots
    first, second = own.robots
    for other in (
        replace(longer, robots=(first, SMALL, second)),
        replace(longer, robots=(first, replace(second, radius=0.3), SMALL)),
        replace(longer, area=walled(8, 6, (4, 0, 4.1, 2))),
        replace(longer, deadline=0.3),
    ):
        assert united(own, other) is None
