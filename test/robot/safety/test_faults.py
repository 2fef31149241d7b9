"""Discovery, and life on a bad network."""

import gc
import math
import random
import tracemalloc
from dataclasses import replace

import pytest
from mission_support import Run, disc, mission_of, team

from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import EVERYWHERE
from rag_ros.messages.events import Command, Links, Resources, Send, Velocity
from rag_ros.messages.records import Beacon, Choice, Decision, Gain, Share
from rag_ros.robot.planning.memory import BadShareError, SeenMap
from rag_ros.robot.routes.trades import MAX_WAYPOINTS
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Failure, Network
from rag_ros.sim.faults import fault_scenario, judge
from rag_ros.sim.run import WARM_UP, Simulation

LINE = [(1, 6), (3, 6), (6, 6), (10, 6)]


def neighbors(run, step=1):
    return {d.robot: d.neighbors for d in run.outputs(Decision) if d.step == step}


@pytest.mark.parametrize("seed", [*range(8), 3016, 3243, 6673, 7697, 8138])
def test_seeded_fault_schedules_end_with_no_deadlock_and_no_collision(seed):
    verdict = judge(fault_scenario(seed))
    assert verdict.passed, verdict


@pytest.mark.parametrize("seed", [4, 3016, 3243, 6673, 7697, 8138])
def test_they_end_with_no_collision_either_if_no_shares_keep_the_robots_apart(seed):
    scenario = fault_scenario(seed)
    ways = [(math.cos(k * math.tau / 8), math.sin(k * math.tau / 8)) for k in range(8)]
    robots = tuple(
        replace(robot, moves=tuple((robot.move * x, robot.move * y) for x, y in ways))
        for robot in scenario.robots
    )
    motion = "continuous" if scenario.continuous else "stepwise"
    verdict = judge(replace(scenario, robots=robots, motion=motion))
    assert verdict.passed, verdict


def test_the_judge_notices_a_collision_and_an_unfinished_map(monkeypatch):
    monkeypatch.setattr("rag_ros.robot.safety.peers.Peers.barriers", lambda *_: [])
    robots = team(8, comm_range=0.0, camera=disc(0.8))
    verdict = judge(mission_of(robots, Area(4, 4), memory="fading", steps=4).scenario)
    assert verdict.collisions and verdict.unfinished and not verdict.passed


def test_each_robots_own_range_makes_the_graph_directed():
    ranges = (0.0, 2.5, 5.5, 4.0)
    robots = [replace(r, comm_range=d) for r, d in zip(team(LINE), ranges, strict=True)]
    run = Run(mission_of(robots)).steps(1)
    assert neighbors(run) == {0: (), 1: (0,), 2: (0, 1, 3), 3: (2,)}
    assert {
        send.peers for send in run.outputs(Send, robot=0) if isinstance(send.message, Choice)
    } == {(1, 2)}


def test_caps_keep_the_nearest():
    run = Run(mission_of(team(LINE, comm_range=20.0, max_in_neighbors=1))).steps(1)
    assert neighbors(run) == {0: (1,), 1: (0,), 2: (1,), 3: (2,)}
    run = Run(mission_of(team(LINE, comm_range=20.0, max_out_neighbors=1))).steps(1)
    assert neighbors(run) == {0: (1,), 1: (0, 2), 2: (3,), 3: ()}
    assert run.metrics.summary()["timeouts"] == 0


def test_range_and_caps_can_change_while_running():
    run = Run(mission_of(team(LINE, comm_range=20.0), memory="none")).steps(1)
    run.simulation.deliver([0], Resources(0.0, None, 1))
    run.steps(14)
    graph = neighbors(run, step=3)
    assert graph[0] == ()
    assert sum(0 in heard for heard in graph.values()) == 1
    assert run.metrics.summary()["timeouts"] == 0


def test_links_close_some_time_after_robots_part():
    run = Run(mission_of(team([(1, 1), (11, 11)], comm_range=30.0, move=0.2), memory="none")).steps(
        1
    )
    run.simulation.deliver([0], Resources(1.0, None, None))
    assert run.steps(3).outputs(Links, robot=0)[-1].incoming == {1}
    assert run.steps(10).outputs(Links, robot=0)[-1].incoming == set()
    assert run.outputs(Links, robot=1)[-1].outgoing == set()


def test_a_non_neighbor_cannot_affect_a_decision():
    def decide(meddle):
        run = Run(mission_of(team([(3, 6), (4, 6), (10, 6)], comm_range=2.0), memory="none"))
        for delay in (-0.01, 0.0005):
            run.simulation.run_until(WARM_UP + run.mission.settle + delay)
            for message in meddle:
                run.simulation.deliver([0, 1], message)
        return [d.action for d in run.steps(1).outputs(Decision) if d.robot < 2]

    plain = decide([])
    assert (
        decide(
            [
                Gain(2, 1, 0, 1e9),
                *(Choice(sender=2, step=1, round=0, final=True, action=a) for a in plain),
            ]
        )
        == plain
    )


def test_a_crash_in_mid_step_costs_its_neighbor_one_timeout():
    mission = mission_of(team([(5, 6), (8, 6)]), memory="none")
    at = 2 + (mission.settle - 0.01) / mission.period
    mission = mission_of(mission.robots, memory="none", failures=(Failure("crash", ("r1",), at),))
    decisions = Run(mission).steps(5).outputs(Decision, robot=0)
    assert [d.timeouts for d in decisions] == [(), (1,), (), (), ()]
    assert decisions[1].neighbors == ()
    assert decisions[1].coin > decisions[0].coin == 0
    assert 0 < decisions[1].latency <= mission.scenario.deadline


@pytest.mark.parametrize(
    "failure", [Failure("late", ("r2",), 9.5), Failure("crash", ("r2",), 2.5, 9.5)]
)
def test_a_latecomer_adopts_the_teams_step_and_is_heard(failure):
    robots = team(3, comm_range=30.0)
    run = Run(mission_of(robots, memory="none", failures=(failure,))).steps(13)
    assert neighbors(run, step=13) == {0: (1, 2), 1: (0, 2), 2: (0, 1)}


def test_a_robot_that_says_goodbye_holds_nobody_up():
    run = Run(mission_of(team([(3, 6), (9, 6)]), memory="fading")).steps(2)
    simulation = run.simulation
    brain, simulation.brains[0] = simulation.brains[0], None
    outputs = brain.shutdown(run.outputs(Beacon, robot=0)[-1].stamp)
    assert outputs[0] == Velocity()
    simulation.deliver([1], outputs[-1])
    assert not any(d.briefing.held for d in run.steps(4).outputs(Decision, robot=1))


def test_a_paused_team_does_not_use_up_its_steps():
    run = Run(mission_of(team(2), memory="none", steps=4)).steps(1)
    run.simulation.deliver([0, 1], Command.PAUSE)
    run.steps(6).simulation.deliver([0, 1], Command.START)
    assert len(run.finish().outputs(Decision, robot=0)) == 4


def test_a_slow_radio_delays_decisions_but_they_stay_in_time():
    def summary(rate):
        robots = team(6, comm_range=30.0)
        return (
            Run(mission_of(robots, steps=4, memory="none", network=Network(rate=rate)))
            .finish()
            .metrics.summary()
        )

    slow, fast = summary(250_000.0), summary(math.inf)
    assert slow["decision_ms"]["p50"] > 3 * fast["decision_ms"]["p50"]
    assert slow["timeouts"] == 0
    assert slow["coverage"] == fast["coverage"]


def bad_messages(run):
    beacon = replace(run.outputs(Beacon, robot=1)[-1], sequence=10**6)
    action = run.outputs(Decision, robot=1)[-1].action
    step = beacon.place.step

    def choice(**changes):
        return Choice(sender=1, step=step, round=0, final=True, action=replace(action, **changes))

    def claim(**changes):
        return choice(work=replace(action.work, **changes))

    cells = run.mission.coverable.size
    return [
        (Gain(1, step, 0, math.nan), "not finite"),
        (Gain(1, 1, 0, 1.0), "stale"),
        (Gain(1, 4_000_000_000, 0, 1.0), "far future"),
        (Gain(77, step, 0, 1.0), "unknown sender"),
        (choice(goal=Pose(math.inf, 0)), "not finite"),
        (choice(goal=Pose(1e30, 0)), "absurd"),
        (choice(views=10**9), "too large"),
        (choice(views=2, far_x=1e7), "too large"),
        (choice(camera=disc(1e6)), "too large"),
        (choice(path=(Pose(1, 1),) * 99, levels=bytes(99)), "too large"),
        (choice(path=(Pose(1, 1),), levels=b""), "absurd"),
        (choice(path=(Pose(math.nan, 1),), levels=b"1"), "absurd"),
        *((claim(seconds=seconds), "absurd") for seconds in (math.nan, math.inf, 1e300, -1.0)),
        (claim(number=step + 1), "absurd"),
        (claim(route=bytes(5)), "absurd"),
        (claim(route=bytes(4 * (MAX_WAYPOINTS + 1))), "absurd"),
        (claim(route=cells.to_bytes(4, "little")), "absurd"),
        (claim(cells=b"\0\0\0\0no zlib"), "absurd"),
        (claim(cells=Cells(cells, 1).encode()), "absurd"),
        (claim(relieved=Cells(cells - 1, 3).encode()), "absurd"),
        (claim(relieved=bytes(4)), "absurd"),
        *((replace(beacon, seconds_left=seconds), "absurd") for seconds in (math.nan, -1.0)),
        (replace(beacon, course=(Pose(math.nan, 0),)), "absurd"),
        (replace(beacon, course=(Pose(1, 1),) * 8), "too large"),
        (Share(1, step, bytes(10**6)), "too large"),
        (replace(beacon, mission_time=math.nan), "not finite"),
        (replace(beacon, mission_time=1e6), "far future"),
        (replace(beacon, mission_time=1e300), "absurd"),
        (replace(beacon, place=replace(beacon.place, x=math.nan)), "not finite"),
        (replace(beacon, wants=tuple(range(5000))), "too large"),
        (replace(beacon, sequence=1), "stale"),
    ]


def test_bad_messages_are_dropped_and_counted_and_change_nothing():
    mission = mission_of(team([(5, 6), (7, 6)]), Area(30, 30))
    run = Run(mission).steps(3)
    brain = run.simulation.brains[0]
    for message, reason in bad_messages(run):
        before = brain.status(0).dropped.get(reason, 0)
        run.simulation.deliver([0], message)
        assert brain.status(0).dropped.get(reason) == before + 1, message
    assert run.steps(3).metrics.paths == Run(mission).steps(6).metrics.paths
    assert run.metrics.summary()["dropped_messages"] == len(bad_messages(run))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"boot": 999}, "duplicate name"),
        ({"boot": 999, "protocol": 99}, "other protocol"),
        ({"boot": 999, "world_id": 5}, "other scenario"),
    ],
)
def test_a_twin_or_a_robot_of_another_world_stops_the_robot(change, reason):
    run = Run(mission_of(team(2), Area(30, 30))).steps(1)
    run.simulation.deliver([0], replace(run.outputs(Beacon, robot=0)[-1], **change))
    assert run.simulation.brains[0].status(0).dropped == {reason: 1}
    assert run.steps(1).outputs(Decision, robot=0)[-1].briefing.held
    assert not run.steps(8).outputs(Decision, robot=0)[-1].briefing.held


def test_memory_stays_bounded_under_a_flood():
    simulation = Simulation(mission_of(team([(5, 6), (7, 6)]), memory="none"))
    simulation.step()
    rng = random.Random(0)
    gc.collect()
    tracemalloc.start()
    for k in range(20_000):
        simulation.deliver([0], Gain(rng.randrange(3), rng.randrange(5), k % 300, rng.random()))
        simulation.deliver([0], Share(1, 2, rng.randbytes(200)))
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size < 50_000


@pytest.mark.parametrize("timed", [False, True])
def test_tiles_carry_a_memory_over_and_garbage_is_refused(timed):
    mission = mission_of(team(1), Area(20, 15))
    ours, theirs = SeenMap(mission.grid.shape, timed), SeenMap(mission.grid.shape, timed)
    rng = random.Random(1)
    for step in range(1, 20):
        ours.mark(mission.view(Pose(rng.uniform(0, 20), rng.uniform(0, 15)), disc(2)), step)
    while data := ours.tiles_for(1, (0, 0), budget=400, repeats=0):
        assert len(data) <= 400
        theirs.merge(data, step=20)
    assert (theirs[EVERYWHERE] == ours[EVERYWHERE]).all()
    for _ in range(300):
        with pytest.raises(BadShareError):
            theirs.merge(rng.randbytes(rng.randrange(1, 60)), step=20)
    assert (theirs[EVERYWHERE] == ours[EVERYWHERE]).all()
