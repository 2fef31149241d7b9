"""`rag replay`: confirming decisions, naming a difference, and trying alternatives."""

import sys
from dataclasses import replace

import pytest
from bag_tools import analyzed, messages_of, rag, record, troubled, write_ours

from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.replay import what_if
from rag_ros.inputs import load_scenario
from rag_ros.maps.cells import Cells
from rag_ros.messages import cdr, standard
from rag_ros.messages.records import Action, Choice, Decision, Neighbor


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return record(tmp_path_factory.mktemp("paper"), load_scenario("paper", steps=3)).bag


def altered(messages, change):
    """Change robot_2's decision in step 5."""
    for message in messages:
        if message.topic == "/robot_2/rag/decision":
            decision = cdr.decode(Decision, message.data)
            if decision.step == 5:
                message = message._replace(data=cdr.encode(change(decision)))
        yield message


def other_action(decision):
    stay = Action.standing(decision.briefing.pose, decision.action.camera)
    return replace(decision, action=stay, options=(*decision.options, stay))


def unheard_neighbor(decision):
    neighbors = (Neighbor(0, decision.briefing.pose),)
    return replace(decision, heard=(), briefing=replace(decision.briefing, neighbors=neighbors))


@pytest.mark.parametrize(
    "flags",
    [{"memory": "none"}, {"memory": "fading"}, {"algorithm": "rag-refined"}, {"task": "tracking"}],
    ids=str,
)
def test_runs_with_loss_directed_links_and_a_restart_replay(flags, tmp_path, capsys):
    bag, live = record(tmp_path, troubled(**flags))
    (run,) = load_runs([bag])
    decisions = [each for step in run.steps for each in run.decisions(step)]
    links = {(each.step, j, each.robot) for each in decisions for j in each.neighbors}
    assert live["timeouts"] and any((step, i, j) not in links for step, j, i in links)
    assert rag("replay", bag) == 0
    assert f"all {len(decisions)} decisions match" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (other_action, "but replay chooses"),
        (lambda d: replace(d, gain=d.gain + 0.01), "its gain is"),
        (lambda d: replace(d, options=d.options * 2), "other options"),
        (unheard_neighbor, "still waiting"),
    ],
)
def test_the_first_difference_is_named(change, words, office_messages, tmp_path, capsys):
    assert rag("replay", write_ours(tmp_path / "bag", altered(office_messages, change))) == 1
    printed = capsys.readouterr().out
    assert "18 decisions match" in printed
    assert "step 5, robot robot_2" in printed and words in printed


def with_work(decision, **changes):
    action = replace(decision.action, work=replace(decision.action.work, **changes))
    options = [action if each == decision.action else each for each in decision.options]
    return replace(decision, action=action, options=tuple(options))


def with_plan(decision, **changes):
    action = with_work(decision, **changes).action
    plan = Choice(sender=0, step=4, round=0, final=True, action=action)
    return replace(decision, briefing=replace(decision.briefing, plans=(plan,)))


@pytest.mark.parametrize(
    "changes", [{"seconds": 1e3}, {"route": b""}, {"cells": Cells(0, 1).encode()}], ids=str
)
def test_other_work_is_a_difference(changes, office_messages, tmp_path, capsys):
    messages = altered(office_messages, lambda d: with_work(d, **changes))
    assert rag("replay", write_ours(tmp_path / "bag", messages)) == 1
    assert "another route or owns other places" in capsys.readouterr().out


@pytest.mark.parametrize(
    "change",
    [
        lambda d: with_work(d, relieved=b"\0\0\0\0no zlib"),
        lambda d: with_plan(d, route=b"\xff" * 4),
        lambda d: replace(d, briefing=replace(d.briefing, absent=(99,))),
    ],
)
def test_a_decision_with_damaged_work_is_left_out(change, office_messages, tmp_path):
    bag = write_ours(tmp_path / "bag", altered(office_messages, change))
    (run,) = load_runs([bag])
    assert [each.robot for each in run.decisions(5)] == [0, 1, 3]
    analyzed(tmp_path / "out", bag)
    assert rag("replay", bag) == 1


def test_a_bag_from_another_planner_says_so(office_messages, tmp_path, capsys):
    messages = altered(office_messages, other_action)
    bag = write_ours(tmp_path / "bag", messages, {"rag_ros_planner_version": "0"})
    assert rag("replay", bag) == 1
    assert "recorded with planner version 0" in capsys.readouterr().out


def test_an_earlier_planners_options_are_taken_from_its_bag(office_messages, tmp_path, capsys):
    messages = altered(office_messages, lambda d: replace(d, options=(d.action,)))
    bag = write_ours(tmp_path / "bag", messages, {"rag_ros_planner_version": "2"})
    assert rag("replay", bag) == 0
    assert "taken from the bag" in capsys.readouterr().out


def test_a_recording_that_began_late_says_so(tmp_path, capsys):
    messages = messages_of(record(tmp_path, troubled(memory="fading", share_bytes=0)).bag)
    late = messages[:1] + messages[len(messages) // 2 :]
    assert rag("replay", write_ours(tmp_path / "late", late)) == 1
    assert "lacks part of its memory" in capsys.readouterr().out


def test_a_bags_objective_runs_only_when_trusted(tmp_path, monkeypatch, capsys):
    (tmp_path / "bag_goal.py").write_text("def f(prints): return sum(p.goal.x for p in prints)")
    monkeypatch.syspath_prepend(tmp_path)
    bag, _ = record(tmp_path, replace(load_scenario("paper", steps=2), objective="bag_goal:f"))
    del sys.modules["bag_goal"]
    assert "own objective" in analyzed(tmp_path / "out", bag)["certificate"]["objective"]
    assert rag("replay", bag, "--algorithm", "isolated") == 0
    assert rag("replay", bag) == 2
    assert "--trust-objective" in capsys.readouterr().err
    assert "bag_goal" not in sys.modules
    assert rag("replay", bag, "--trust-objective") == 0


def test_alternatives_are_solved_from_the_same_poses(paper):
    pytest.importorskip("scipy", "1.9")
    (run,) = load_runs([paper])

    def values(algorithm=None, reach=None):
        return [outcome.changed for outcome in what_if(run, algorithm, reach)]

    recorded = [outcome.recorded for outcome in what_if(run, None, None)]
    assert values("rag") == values(reach=15) == recorded
    assert values(reach=0) == values("isolated")
    assert all(best >= ours for best, ours in zip(values("exact"), recorded, strict=True))
    assert sum(values("exact")) > sum(values("rag-refined")) > sum(recorded)


def test_alternatives_are_printed_by_step_or_refused(paper, capsys):
    assert rag("replay", paper, "--algorithm", "partition-greedy", "--comm-range", "unlimited") == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[2:]] == ["step", "1", "2", "3", "total"]
    for flags, words in {
        ("--algorithm", "partition-greedy"): "needs a full graph",
        ("--algorithm", "exakt"): "did you mean 'exact'",
        ("--comm-range", "1,5"): "--comm-range",
    }.items():
        assert rag("replay", paper, *flags) == 2
        assert words in capsys.readouterr().err


def test_a_pose_that_is_not_finite_is_no_damaged_message(office_messages, tmp_path, capsys):
    at = next(k for k, each in enumerate(office_messages) if each.type == standard.ODOMETRY)
    lost = standard.odometry(0, "map", "base_link", standard.UNKNOWN)
    messages = [
        *office_messages[:at],
        office_messages[at]._replace(data=lost),
        *office_messages[at + 1 :],
    ]
    assert rag("replay", write_ours(tmp_path / "bag", messages)) == 0
    assert "all 32 decisions match" in capsys.readouterr().out
