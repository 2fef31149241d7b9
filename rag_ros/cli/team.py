"""Give a running team, or one robot, an order, and say who has obeyed it.

start sets waiting and paused robots going. pause brakes them. estop stops them at once, and
holds, also for robots that boot later, until reset; after that they wait for start.
"""

from __future__ import annotations

import argparse
import re
import sys

from rag_ros.cli.network import add_network_arguments, joined
from rag_ros.core.errors import InputError
from rag_ros.inputs.arguments import at_least
from rag_ros.model.events import Command
from rag_ros.wire.orders import ADVICE, is_obeyed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the order and whom it is for."""
    parser.add_argument("order", choices=[command.value for command in Command])
    parser.add_argument("--name", help="only this robot")
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        default=10,
        metavar="SECONDS",
        help="how long to look for robots, and then to wait for them (default: %(default)s)",
    )
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Send the order; fail unless every robot that was found has obeyed."""
    if args.name is not None and not re.fullmatch(r"[A-Za-z_]\w{0,99}", args.name, re.ASCII):
        raise InputError(f"--name: {args.name!r} is no robot's name; give it as in the scenario")
    command = Command(args.order)
    with joined(args) as domain:
        from rag_ros.nodes.runtime import Session
        from rag_ros.nodes.tools.team import give_order

        with Session([]) as session:
            states = give_order(session, command, args.name, args.timeout)
    for name, state in sorted(states.items()):
        print(f"{name}: {'no answer' if state is None else ADVICE[state]}")
    if session.interrupted:
        return 130
    if not states:
        whom = f"no robot named '{args.name}'" if args.name else "no robot"
        print(f"rag: found {whom} in ROS domain {domain}; try `rag doctor`", file=sys.stderr)
        return 1
    missed = [name for name, s in sorted(states.items()) if s is None or not is_obeyed(command, s)]
    if missed:
        print(f"rag: {args.order} is not confirmed by {', '.join(missed)}", file=sys.stderr)
    return 1 if missed else 0
