"""Each step's certificates, held against the exact optimum."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from bag_tools import record, troubled

from rag_ros import coin_certificate, gain_certificate, solve
from rag_ros.analysis.certificates import Knowledge, certify
from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.observer.run_metrics import RunMetrics
from rag_ros.analysis.replay import step_problem
from rag_ros.analysis.run import one_per_robot
from rag_ros.inputs import load_scenario
from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import EVERYWHERE

SCENARIOS = {
    "none": lambda: troubled(memory="none"),
    "private memories": lambda: troubled(memory="cumulative", share_bytes=0),
    "fading": lambda: troubled(memory="fading"),
    "refined": lambda: troubled(memory="cumulative", algorithm="rag-refined"),
    "isolated": lambda: troubled(task="tracking", algorithm="isolated"),
    "tracking": lambda: troubled(task="tracking"),
    "walls": lambda: load_scenario("default", robots=3, steps=6, comm_range=4),
    "priorities": lambda: load_scenario("survey", steps=2, robots=2, lookahead=2),
}


def steps_of(bag):
    (run,) = load_runs([bag])
    knowledge = Knowledge(run.mission)
    for step in run.steps:
        if decisions := one_per_robot(run.decisions(step)):
            knowledge.begin(step, decisions)
            yield run, decisions, knowledge.worth


def check(mission, decisions, worth, optimum):
    certificate, problem = (
        certify(mission, decisions, worth),
        step_problem(mission, decisions, worth),
    )
    choice = [each.options.index(each.action) for each in decisions]
    assert certificate.value == pytest.approx(problem.value(choice))
    assert certificate.marginal_bound == pytest.approx(gain_certificate(problem, choice))
    assert coin_certificate(problem, choice) == pytest.approx(
        max(certificate.theorem_bound - certificate.regret, certificate.marginal_bound)
    )
    assert min(certificate.theorem_bound, certificate.marginal_bound) >= optimum - 1e-9
    return certificate


def optimum_of(problem):
    sizes = [len(options) for options in problem.actions]
    if np.prod(sizes, dtype=float) > 300:
        return solve(problem, "exact").value
    return max(map(problem.value, itertools.product(*map(range, sizes))))


@pytest.mark.parametrize("name", SCENARIOS)
def test_both_bounds_hold(name, tmp_path):
    pytest.importorskip("scipy", "1.9")
    regrets = []
    for run, decisions, worth in steps_of(record(tmp_path, SCENARIOS[name]()).bag):
        optimum = optimum_of(step_problem(run.mission, decisions, worth))
        regrets.append(check(run.mission, decisions, worth, optimum).regret)
    if name == "none":  # all robots maximize f itself, so this is Theorem 1 as published
        assert max(regrets) == 0
    if name == "isolated":
        assert max(regrets) > 0


def test_the_regret_term_saves_the_bound_when_robots_choose_badly(tmp_path):
    pytest.importorskip("scipy", "1.9")
    broken, scenario = 0, load_scenario("default", robots=4, steps=8)
    robots = tuple(
        replace(each, moves=((1, 0), (0, 1), (-1, 0), (0, -1))) for each in scenario.robots
    )
    for run, decisions, worth in steps_of(record(tmp_path, replace(scenario, robots=robots)).bag):
        worths = certify(run.mission, decisions, worth).worths
        worst = [replace(d, action=d.options[np.argmin(worths[d.robot])]) for d in decisions]
        optimum = optimum_of(step_problem(run.mission, decisions, worth))
        certificate = check(run.mission, worst, worth, optimum)
        broken += certificate.theorem_bound - certificate.regret < optimum
    assert broken


def test_two_robots_that_take_the_same_places_gain_them_once(office):
    run, decisions, worth = next(steps_of(office.bag))
    mission, everything = run.mission, Cells(0, 2**run.mission.coverable.size - 1).encode()

    def taking(decision):
        action = replace(decision.action, work=replace(decision.action.work, relieved=everything))
        return replace(decision, action=action, options=(*decision.options, action))

    decisions[:2] = map(taking, decisions[:2])
    optimum = optimum_of(step_problem(mission, decisions, worth))
    assert check(mission, decisions, worth, optimum).value == pytest.approx(optimum)
    assert optimum == pytest.approx(worth(EVERYWHERE).sum() * mission.grid.cell**2)


@pytest.mark.parametrize("memory", ["cumulative", "fading"])
def test_the_certified_worth_is_the_true_one(memory, tmp_path):
    scenario, metrics = (
        load_scenario("default", robots=3, steps=5, memory=memory, motion="stepwise"),
        None,
    )
    for run, decisions, worth in steps_of(record(tmp_path, scenario).bag):
        metrics = metrics or RunMetrics(run.mission)
        true_worth = run.mission.weights * metrics.seen.staleness()
        assert np.array_equal(worth((slice(None), slice(None))), true_worth)
        for arrival in run.arrivals(decisions[0].step):
            metrics.add(arrival)
    assert len(metrics.coverage) == 5
