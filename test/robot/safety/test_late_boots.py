"""A robot that boots at its own start, when a peer may be past the first fence."""

from dataclasses import replace

import pytest
from mission_support import Run, disc, mission_of, team

from rag_ros.messages.events import Command
from rag_ros.messages.records import Beacon, Motion, Sighting
from rag_ros.robot.clock import MissionClock
from rag_ros.robot.safety.peers import Peers
from rag_ros.robot.safety.separation import OwnMotion
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Network, Safety, Simulator
from rag_ros.sim.run import WARM_UP, Simulation

HOME = Pose(1, 6)


@pytest.fixture(params=BASES)
def base(request):
    return request.param


class Hasty(Simulation):
    """Its operator leaves r0 parked at first, and starts its next boot once it hears anyone."""

    def _start(self, robot, brain, listen):
        if robot != 0:
            super()._start(robot, brain, listen)
        elif self.now > WARM_UP and self.brains[0] is brain:
            if brain.status(self.now + self._offsets[0]).peers:
                self._sense(0, brain)
                self.deliver([0], Command.START)
            else:
                self._at(self.now + 0.1, self._start, 0, brain, listen)


def corridor(base, *failures, starts=(0.3, 12, 15), partition_steps=30, kind=Hasty, **settings):
    """Return r0 and r1, which drive at each other whenever they may, and a witness."""
    ours, peer, third = team([(x, 0.6) for x in starts], camera=disc(0.8), comm_range=0.0)
    ours, peer = replace(ours, moves=((0.5, 0.0),)), replace(peer, moves=((-0.75, 0.0),))
    third = replace(third, flying=True, altitude=2.0, move=0.02)  # in nobody's way
    return kind(
        mission_of(
            (ours, peer, third),
            Area(max(*starts, 15) + 1, 1.2),
            memory="none",
            motion="continuous",
            failures=failures,
            safety=Safety(partition_steps=partition_steps),
            simulator=Simulator(base=BASES[base]),
            **settings,
        )
    )


def cut(at, until):
    """Return the failures that part r0 and r1, and leave both in touch with the third robot."""
    return [Failure("one_way", (a,), at, until, (b,)) for a, b in (("r0", "r1"), ("r1", "r0"))]


def run(simulation, steps):
    """Return how far r0 has got at most; r1 must have crossed the first line, untouched."""
    for _ in range(steps):
        simulation.step()
    ours, theirs = simulation.metrics.paths[:2]
    assert min(pose.x for pose in theirs) < 6
    assert simulation.metrics.collision_counter.collisions == 0
    return max(pose.x for pose in ours)


def waited(simulation, steps):
    """Run to the end of a cut, through which r0 must stand for r1."""
    assert run(simulation, steps) < 0.4
    assert simulation.brains[0].status(0).waiting_for == (1,)
    return simulation


@pytest.mark.parametrize(
    "absence", [Failure("late", ("r0",), 18.0), Failure("crash", ("r0",), 1.0, 18.0)]
)
def test_it_works_around_a_peer_that_died_on_its_side(base, absence):
    death = Failure("crash", ("r1",), 17.0)
    simulation = corridor(base, absence, death, starts=(0.3, 14, 15), partition_steps=8)
    assert run(simulation, 40) > 0.8


def test_it_waits_for_a_live_peer_that_only_a_teammate_hears(base):
    restart = Failure("crash", ("r0",), 12.7, 13.2)
    assert run(waited(corridor(base, restart, *cut(13.1, 18.2)), 17), 7) > 0.6


def test_it_waits_for_an_unheard_peer_whose_start_is_far_away(base):
    restart = Failure("crash", ("r0",), 24.0, 24.5)
    simulation = corridor(base, restart, *cut(24.4, 30.0), starts=(0.3, 20, 23), partition_steps=8)
    run(waited(simulation, 28), 4)


def test_it_waits_for_an_unheard_peer_that_cannot_have_driven_here_but_was_set_down_here(base):
    restart = Failure("crash", ("r0",), 3.0, 5.0)
    simulation = corridor(base, restart, *cut(4.9, 12.0), starts=(0.3, 99, 15))
    simulation.bases[1].pose, simulation._places[1] = Pose(1.2, 0.6), complex(1.2, 0.6)
    simulation._at(WARM_UP + 0.01, simulation.deliver, [1], Command.PAUSE)
    for _ in range(9):
        simulation.step()
    assert simulation.brains[0].status(0).waiting_for == (1,)
    assert simulation.metrics.collision_counter.collisions == 0


def test_it_heeds_news_of_a_peer_on_its_side_when_the_whole_team_is_relaunched(base):
    class Together(Hasty):
        def _start(self, robot, brain, listen):
            at = WARM_UP + 15 * self.mission.period if self.now > WARM_UP else self.now
            self._at(at, super()._start, robot, brain, listen)

    relaunch = Failure("crash", ("r2",), 13.0, 14.0), Failure("crash", ("r0", "r1"), 13.0, 14.5)
    run(waited(corridor(base, *relaunch, *cut(13.0, 26.0), kind=Together), 24), 4)


def test_it_stays_for_a_peer_that_died_unheard_if_fences_never_lift(base):
    restart, death = Failure("crash", ("r0",), 13.0, 16.0), Failure("crash", ("r1",), 13.0)
    no_witness = Failure("partition", ("r2",), 3.0, 15.0)
    simulation = corridor(base, restart, death, no_witness, partition_steps=10_000)
    assert run(simulation, 26) < 0.4


def test_it_heeds_a_fresh_death_of_a_peer_that_started_out_of_range(base):
    late, death = Failure("late", ("r0",), 14.5), Failure("crash", ("r1",), 14.0)
    short = Network(beacon_range=7.0)
    run(corridor(base, late, death, starts=(1, 12, 6), network=short), 24)


def started_at_home(mission, *located):
    """Return the peers of r1, which had poses at those times and then began, and r0's beacon."""
    here = [complex(HOME.x, HOME.y)]
    clock = MissionClock(mission.period, shared=False)
    peers = Peers(mission, 1, 99, OwnMotion(lambda: here, lambda: here, lambda robot: 0.05), clock)
    for now in located:
        peers.locate(HOME, now)
    peers.begin_step(located[-1], taking=True)
    return peers, Run(mission).steps(1).outputs(Beacon, robot=0)[-1]


@pytest.mark.parametrize(
    ("located", "awaited"),
    [([100.0], ()), ([109.0], (0, 2)), ([0.0], (0, 2)), ([0.0, 109.0], (0, 2))],
    ids=["before the mission", "in it", "with no clock yet", "just before the clock"],
)
def test_it_waits_for_all_if_it_boots_in_mid_mission(located, awaited):
    peers, beacon = started_at_home(mission_of(team([(11, 6), (1, 6), (6, 1)])), *located)
    peers.hear(replace(beacon, mission_time=5.0), 110.0)
    assert peers.waiting_for() == awaited


@pytest.mark.parametrize(("booted", "awaited"), [(109.0, True), (100.0, False)])
def test_an_unheard_appended_robot_holds_up_only_one_that_booted_in_mid_mission(booted, awaited):
    *founders, appended = team([(11, 6), (1, 6), (6, 1)])
    mission = mission_of(tuple(founders))
    peers, beacon = started_at_home(mission, booted)
    peers.hear(replace(beacon, mission_time=5.0), 110.0)
    mission.admit(appended)
    peers.locate(HOME, 111.0)
    assert (2 in peers.waiting_for()) == awaited


@pytest.mark.parametrize(("x", "awaited"), [(3, (0,)), (6.1, (0,)), (6.3, ()), (11, ())])
def test_it_stands_only_for_an_unmet_peer_that_is_over_the_first_line(x, awaited):
    peers, beacon = started_at_home(mission_of(team([(11, 6), (1, 6)])), 1.0)
    peers.hear(replace(beacon, course=(Pose(x, 6),)), 100.0)
    assert peers.waiting_for() == awaited


@pytest.mark.parametrize(("y", "awaited"), [(1, ()), (5, (2,))])
def test_it_stands_for_an_unmet_peer_that_a_teammate_reports_over_the_first_line(y, awaited):
    peers, beacon = started_at_home(mission_of(team([(11, 6), (1, 6), (1, 1)])), 1.0)
    report = Sighting(robot=2, step=1, motion=Motion.MOVING, x=1, y=y, spread=0.5, time=0.5)
    peers.hear(replace(beacon, sightings=(report,)), 100.0)
    assert peers.waiting_for() == awaited


@pytest.mark.parametrize(("off", "awaited"), [(0.15, ()), (0.25, (0,)), (-0.25, ())])
def test_it_stands_for_an_unheard_peer_if_it_was_set_down_on_their_first_line(off, awaited):
    mission = mission_of(team([(HOME.x - off + 0.8, 6), (HOME.x - off, 6)]))
    assert started_at_home(mission, 1.0)[0].waiting_for() == awaited


def unheard_pair(base, robots, area, off_x=0.0, off_y=0.0):
    """Run two robots that never hear each other, both set down off their starts by as much."""
    simulator = Simulator(base=BASES[base])
    simulation = Simulation(mission_of(robots, area, simulator=simulator, memory="none"))
    simulation._radio.cut(0, frozenset([0]), frozenset([1]), both=True)  # before the first beacon
    for each in simulation.bases:
        each.pose = replace(each.pose, x=each.pose.x + off_x, y=each.pose.y + off_y)
    for _ in range(25):
        simulation.step()
    return simulation


def test_one_that_is_set_down_behind_its_start_keeps_back_from_the_first_line(base):
    ours, peer = team([(3, 1.0), (3, 1.8)], camera=disc(0.3))
    robots = replace(ours, moves=((0.0, 0.05),)), replace(peer, moves=((0.0, -0.05),))
    simulation = unheard_pair(base, robots, Area(6, 2.8), off_y=-0.3)
    assert 0.8 < max(pose.y for pose in simulation.metrics.paths[0]) < 1.05
    assert simulation.metrics.summary()["collisions"] == 0


def test_two_that_are_set_down_a_little_off_keep_the_same_first_line(base):
    first, second = team([(0.5, 0.4), (0.5, 1.2)], camera=disc(0.5))
    robots = replace(first, moves=((1.0, 0.016),)), replace(second, moves=((1.0, -0.016),))
    simulation = unheard_pair(base, robots, Area(16, 1.6), off_x=0.04)
    ours, theirs = simulation.metrics.paths
    assert max(pose.y for pose in ours) < 0.6 and min(pose.y for pose in theirs) > 1.0
    assert min(max(pose.x for pose in path) for path in (ours, theirs)) > 8


def test_it_answers_a_request_for_news_once_even_if_a_step_begins_first():
    peers, beacon = started_at_home(mission_of(team([(11, 6), (1, 6), (6, 1)])), 1.0)
    peers.hear(replace(beacon, sender=2, course=(Pose(6, 1),), mission_time=1.0), 100.0)
    older = Sighting(robot=2, step=0, motion=Motion.ANCHORED, x=6, y=1, spread=0.0)
    peers.hear(replace(beacon, sightings=(older,)), 100.0)
    peers.begin_step(100.0, taking=True)
    assert [(each.robot, each.time) for each in peers.sightings()] == [(2, 1.0)]
    assert peers.sightings() == ()
