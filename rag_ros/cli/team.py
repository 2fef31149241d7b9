"""Give a running team an order, and fail unless every robot confirms it; or show its status.

start sets waiting and paused robots going, and pause brakes them. estop stops them at once, and
holds, also for robots that boot later, until reset; after that they wait for start. home sends
them back to their starts. retire NAME tells the others to work on without a robot that is switched
off; say where it lies with --at, or that it is gone with --removed.
confirm vouches for a pose that a robot doubts.
"""

from __future__ import annotations

import argparse
import math
import re
import sys
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rag_ros.analysis.results.figures import percent, time_left
from rag_ros.cli.flags import at_least
from rag_ros.cli.network import add_network_arguments, joined, ros_arguments
from rag_ros.errors import InputError
from rag_ros.inputs.reading.node import suggest
from rag_ros.messages.events import Command
from rag_ros.messages.orders import CONFIRM, REMOVE, RETIRE, WORDS, Order, printable
from rag_ros.messages.records import Outcome, RobotStatus, State, retired_by_all
from rag_ros.scenario.geometry import Pose

if TYPE_CHECKING:
    from rag_ros.nodes.runtime import Session
    from rag_ros.nodes.tools.team import Operator

_STATUS = "status"
_CLEAR_SCREEN = "\x1b[H\x1b[2J"
_HEAD = ("Robot", "State", "x (m)", "y (m)", "Yaw (deg)", "Battery", "Neighbors")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the order and whom it is for."""
    parser.add_argument("order", choices=[*(word for word in WORDS if word != REMOVE), _STATUS])
    parser.add_argument("robots", nargs="*", metavar="NAME", help="for retire: the dead robots")
    parser.add_argument("--name", help="only this robot")
    parser.add_argument("--watch", action="store_true", help="for status: go on until Ctrl-C")
    parser.add_argument(
        "--removed", action="store_true", help="for retire: they have been taken out of the way"
    )
    parser.add_argument(
        "--at",
        nargs="+",
        type=float,
        metavar="NUMBER",
        help="for retire: X Y, where the robot lies, in meters; for confirm: X Y YAW, where a "
        "robot that goes by odometry stands, in meters and radians",
    )
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        default=15,
        metavar="SECONDS",
        help="how long to look for robots, and then to wait for them (default: %(default)s)",
    )
    add_network_arguments(parser)
    parser.set_defaults(late_words="robots")


def run(args: argparse.Namespace) -> int:
    """Send the order, or show the status; fail if any robot of the team is missing."""
    _check(args)
    with joined(args) as domain:
        from rag_ros.nodes.runtime import Session
        from rag_ros.nodes.tools.team import Operator

        with Session(ros_arguments(args)) as session:
            operator = Operator(session, args.name)
            if args.watch:
                return _watch(session, operator)
            failure = _show(operator, args) if args.order == _STATUS else _give(operator, args)
            others = operator.other_teams()
    if session.interrupted:
        return 130
    if operator.missing == operator.members:
        whom = f"no robot named '{args.name}'" if args.name else "no robot"
        under = f" under {namespace}" if (namespace := session.topics.namespace) else ""
        fix = f"there is a team in {others[0]}; give it as --namespace" if others else ""
        failure = f"found {whom} in ROS domain {domain}{under}; {fix or 'try `rag doctor`'}"
    if failure:
        print(f"rag: {printable(failure)}", file=sys.stderr)
    return 1 if failure else 0


def _check(args: argparse.Namespace) -> None:
    for source, name in (("--name", args.name), *((RETIRE, each) for each in args.robots)):
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w{0,99}", name, re.ASCII):
            raise InputError(f"{source}: {name!r} is no robot's name; give it as in the scenario")
    if args.robots and args.order != RETIRE:
        raise InputError(f"{args.order}: to choose one robot, write --name {args.robots[0]}")
    for flag, order in (("watch", _STATUS), ("removed", RETIRE)):
        if getattr(args, flag) and args.order != order:
            raise InputError(f"--{flag} belongs to `rag team {order}`; leave it out")
    if args.order == RETIRE and not args.robots:
        raise InputError("retire: name the robot that is dead, as in `rag team retire tb3_1`")
    if args.order == CONFIRM and not args.name:
        raise InputError("confirm: name the robot whose pose you have checked, with --name")
    if args.at:
        _check_place(args)


def _check_place(args: argparse.Namespace) -> None:
    at, finite = args.at, math.isfinite(sum(args.at))
    if args.order not in (RETIRE, CONFIRM):
        raise InputError("--at belongs to `rag team confirm` and `rag team retire`; leave it out")
    if args.order == CONFIRM and not (finite and len(at) == 3 and abs(at[2]) <= math.tau):
        raise InputError("--at: give x and y in meters, and a yaw of at most a turn in radians")
    if args.order == RETIRE and not (finite and len(at) == 2):
        raise InputError("--at: give the x and y at which the robot lies, in meters")
    if args.order == RETIRE and (args.removed or len(args.robots) > 1):
        raise InputError("--at: a place is for one robot that is still there; retire each alone")


def _give(operator: Operator, args: argparse.Namespace) -> str:
    """Give the order; return what went wrong, if anything."""

    def tell(answer: RobotStatus) -> None:
        idle = f"; {args.order} has no effect" if answer.outcome == Outcome.NO_EFFECT else ""
        held = f", but {answer.trouble}" if answer.trouble.startswith("standing still") else ""
        print(printable(f"{answer.name}: {answer.reply}{idle}{held}"), flush=True)

    word, at = REMOVE if args.removed else args.order, Pose(*args.at) if args.at else None
    answers = operator.give(Order(word=word, names=tuple(args.robots), at=at), args.timeout, tell)
    team = operator.team
    for name in filter(None, (args.name, *args.robots)):
        if team and name not in team:
            raise InputError(printable(f"the team has no robot '{name}'; {suggest(name, team)}"))
    if alive := [name for name in args.robots if name in operator.statuses]:
        return f"{', '.join(alive)} is still running; switch it off before you retire it"
    silent = [name for name in operator.members if name not in answers]
    if silent and operator.overtaken and args.order not in ("estop", "pause"):
        return f"a stop or a pause came in between, so {args.order} was given up"
    for name in silent if operator.statuses else ():
        print(printable(f"{name}: no answer"))
    for name in operator.passed_over:
        if name not in args.robots:
            print(printable(f"{name}: retired, and not heard"))
    refusing = [name for name, answer in answers.items() if answer.outcome == Outcome.REFUSED]
    if silent or refusing:
        return f"{args.order} is not confirmed by {', '.join(sorted(silent + refusing))}"
    over = all(answer.state in (State.FINISHED, State.HOME) for answer in answers.values())
    if args.order == Command.START.value and over:
        return "the mission is over; restart the robots' processes for a new one"
    return ""


def _show(operator: Operator, args: argparse.Namespace) -> str:
    """Print the status; return who is missing, if anyone."""
    operator.gather(args.timeout)
    if operator.missing != operator.members:
        print(*status_lines(operator.members, operator.statuses), sep="\n")
    return f"no status from {', '.join(operator.missing)}" if operator.missing else ""


def _watch(session: Session, operator: Operator) -> int:
    while not session.interrupted:
        lines = status_lines(operator.members, operator.heard_lately())
        top = _CLEAR_SCREEN if sys.stdout.isatty() else "\n"
        print(top + time.strftime("%H:%M:%S"), *lines, sep="\n", flush=True)
        session.spin(timeout=1.0)
    return 130


def status_lines(members: Sequence[str], statuses: Mapping[str, RobotStatus]) -> list[str]:
    """Return a row for each member, then what holds any up, and how far the mission is."""
    if not members:
        return ["No robot is heard yet."]
    heard = [statuses[name] for name in members if name in statuses]
    retired = [name for each in heard for name in each.retired if name not in members]
    rows = [_HEAD, *(_row(statuses[n]) if n in statuses else _absent(n, heard) for n in members)]
    rows += [(name, "retired") for name in dict.fromkeys(retired)]
    widths = [max(len(row[k]) for row in rows if k < len(row)) for k in range(len(_HEAD))]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += [f"{each.name}: {each.trouble}" for each in heard if each.trouble]
    if shares := [each.covered for each in heard if 0 <= each.covered <= 1]:
        written_off = sum(each.written_off for each in heard if 0 < each.written_off <= 1)
        share = max(max(shares) - written_off, 0.0)
        lines.append(f"{percent(share)} covered, as far as the best-informed robot knows.")
    if left := time_left(each.seconds_left for each in heard):
        lines.append(f"The longest route has {left}.")
    return [printable(line) for line in lines]


def _absent(name: str, heard: Sequence[RobotStatus]) -> tuple[str, ...]:
    return name, "retired" if name in retired_by_all(heard) else "not heard"


def _row(status: RobotStatus) -> tuple[str, ...]:
    place = ["-"] * 3
    if pose := status.pose:
        place = [f"{pose.x:.2f}", f"{pose.y:.2f}", f"{math.degrees(pose.yaw):.0f}"]
    battery = "-" if math.isnan(status.battery) else percent(status.battery, 0)
    state = status.state.name.lower().replace("_", " ")
    return status.name, state, *place, battery, ", ".join(status.neighbors) or "-"
