"""Seeded schedules of faults, and the checks that a run under one must pass."""

from __future__ import annotations

import random
from dataclasses import dataclass, replace

import numpy as np

from rag_ros.maps.world import World
from rag_ros.model.area import Area
from rag_ros.model.events import Output, StepBegan
from rag_ros.model.messages import Camera, Decision
from rag_ros.model.scenario import Failure, Network, Robot, Scenario
from rag_ros.sim.run import Simulation

_PIXEL = 0.1
_STEP_LIMIT = 400


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """How a run under faults went."""

    seed: int
    steps: int
    collisions: int
    late_decisions: int  # past the deadline, or never made by a robot that lived on
    unfinished: bool
    timeouts: int

    @property
    def passed(self) -> bool:
        """Whether there was no collision and no deadlock, and the map was finished."""
        return not (self.collisions or self.late_decisions or self.unfinished)


def fault_scenario(seed: int) -> Scenario:
    """Draw a crowded little mission with a bad radio and one to three scripted failures."""
    rng = random.Random(f"faults {seed}")
    robots = tuple(
        Robot(
            f"robot_{i}",
            drive=rng.choice(("holonomic", "differential")),
            radius=rng.choice((0.15, 0.25)),
            camera=Camera("disc", radius=1.6),
            comm_range=rng.choice((0.0, 3.0, 6.0, 20.0)),
            max_in_neighbors=rng.choice((None, None, 1, 2)),
            max_out_neighbors=rng.choice((None, None, 2)),
            share_bytes=rng.choice((0, 64, 1024)),
            move=rng.choice((0.6, 0.8)),
            moves=8,
            lookahead=2,
        )
        for i in range(rng.randint(3, 6))
    )
    network = Network(
        loss=rng.choice((0.0, 0.1, 0.3, 0.5)),
        duplication=rng.choice((0.0, 0.2)),
        delay=rng.choice((0.001, 0.02, 0.1)),
        jitter=rng.choice((0.0, 0.05)),
        rate=rng.choice((250_000.0, 1e8)),
    )
    names = [robot.name for robot in robots]
    failures: list[Failure] = []
    while not (failures and _every_death_has_a_witness(failures, set(names))):
        failures = [_draw_failure(rng, names) for _ in range(rng.randint(1, 3))]
    return Scenario(
        _draw_area(rng),
        robots,
        source=f"fault schedule {seed}",
        algorithm=rng.choice(("rag", "rag", "rag-refined")),
        steps=_STEP_LIMIT,
        seed=seed,
        network=network,
        failures=tuple(failures),
    )


def judge(scenario: Scenario) -> Verdict:
    """Run a scenario, and check it against what the team promises under faults."""
    open_steps: dict[int, object] = {}
    late = 0

    def watch(now: float, robot: int, output: Output) -> None:
        nonlocal late
        if isinstance(output, StepBegan):
            late += open_steps.get(robot) is simulation.brains[robot]
            open_steps[robot] = simulation.brains[robot]
        elif isinstance(output, Decision):
            del open_steps[robot]
            late += output.latency > scenario.deadline + 1e-5

    simulation = Simulation(World(scenario), watch)
    while simulation.step():
        pass
    summary = simulation.metrics.summary()
    unfinished = summary["ending"] != "covered"
    return Verdict(
        seed=scenario.seed,
        steps=summary["steps"],
        collisions=summary["collisions"],
        late_decisions=late,
        unfinished=unfinished,
        timeouts=summary["timeouts"],
    )


def _draw_area(rng: random.Random) -> Area:
    """Return an open yard, or one with a wall across that has a door at each end."""
    area = Area(rng.choice((9.0, 12.0)), 9.0, _PIXEL)
    if rng.random() < 0.5:
        return area
    walls = np.zeros((round(area.height / _PIXEL), round(area.width / _PIXEL)), bool)
    column = rng.randrange(35, walls.shape[1] - 35)
    walls[:, column : column + 2] = True
    for door in (5, 73):
        walls[door : door + 12] = False
    return replace(area, walls=walls)


def _draw_failure(rng: random.Random, names: list[str]) -> Failure:
    at = rng.uniform(1.0, 8.0)
    until = at + rng.uniform(0.1, rng.choice((3.0, 20.0)))
    # The last robot never dies for good, so that there is always a survivor.
    one = (rng.choice(names[:-1]),)
    some = tuple(rng.sample(names, rng.randint(1, len(names) // 2)))
    others = tuple(name for name in names if name not in one)
    return rng.choice(
        (
            Failure("crash", one, at),
            Failure("crash", one, at, until),
            Failure("late", one, at),
            Failure("partition", some, at, until),
            Failure("one_way", one, at, until, rng.choice(((), (rng.choice(others),)))),
            Failure("one_way", others, at, until, one),
        )
    )


def _every_death_has_a_witness(failures: list[Failure], team: set[str]) -> bool:
    """Tell whether someone lives to say where robots died that drove on behind a cut.

    Without that, no method could avoid them: nobody knows where they are.
    """
    frail = {name for f in failures if f.kind in ("crash", "late") for name in f.robots}
    deaths = [f for f in failures if f.kind == "crash" and f.until is None]
    cuts = [f for f in failures if f.kind in ("partition", "one_way")]
    return not any(
        death.robots[0] in side and len(side) > 1 and side <= frail
        for death in deaths
        for cut in cuts
        if cut.at <= death.at <= (cut.until or death.at)
        for side in (set(cut.robots), team - set(cut.robots))
    )
