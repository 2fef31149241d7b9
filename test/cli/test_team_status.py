"""The table of `rag team status`."""

import math
from dataclasses import replace

import pytest

from rag_ros.cli.team import status_lines
from rag_ros.messages.records import RobotStatus, State


def status(name, retired):
    return RobotStatus(
        name=name,
        team=("a", "b", "c"),
        retired=retired,
        state=State.RUNNING,
        pose=None,
        battery=math.nan,
        covered=math.nan,
        neighbors=(),
        trouble="",
    )


@pytest.mark.parametrize(
    ("retired_by", "state"),
    [
        ({"a": ("c",), "b": ("c",)}, "retired"),
        ({"a": ("c",), "b": ()}, "not heard"),
        ({}, "not heard"),
    ],
)
def test_a_member_that_fell_silent_is_retired_once_all_others_say_so(retired_by, state):
    statuses = {name: status(name, retired) for name, retired in retired_by.items()}
    rows = [line.split(maxsplit=1) for line in status_lines(("a", "b", "c"), statuses)]
    assert rows[3:] == [["c", state]]


def test_no_share_is_rounded_up_and_what_was_given_up_is_not_covered():
    statuses = {
        "a": replace(status("a", ()), covered=1.0, battery=0.999),
        "b": replace(status("b", ()), covered=0.9, written_off=0.0001),
    }
    lines = status_lines(("a", "b"), statuses)
    assert " 99% " in lines[1] and lines[-1].startswith("99.9% covered")


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        ((24.2, 3.0), "about 25 s left"),
        ((math.nan, 600.0), "about 10 min left"),
        ((math.inf, 0.0), None),
        ((math.nan, math.nan), None),
    ],
)
def test_the_longest_route_gives_the_time_left(seconds, words):
    statuses = {
        name: replace(status(name, ()), seconds_left=left)
        for name, left in zip("ab", seconds, strict=True)
    }
    lines = status_lines(("a", "b"), statuses)
    assert lines[3:] == ([f"The longest route has {words}."] if words else [])
