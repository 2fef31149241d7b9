"""Settle `speed` and `move`, which limit each other: a robot goes at most one move in a step."""

from __future__ import annotations

from dataclasses import replace

from rag_ros.inputs.reading.node import Node
from rag_ros.model.scenario import Robot, Scenario
from rag_ros.model.timing import shortest_step

LEFT_OUT = Robot("robot", move=0.0, speed=0.0)  # until the length of a step is known
_DEFAULT = Robot("robot")
_USUAL_STEP = 1.0  # seconds


def settle(scenario: Scenario) -> Scenario:
    """Fill in each `speed` and `move` that was left out, and say where two given ones conflict."""
    step, given = shortest_step(scenario), ((r.speed, r.move) for r in scenario.robots)
    for speed, move in dict.fromkeys(given) if scenario.continuous else ():
        if 0 < move < speed * step * (1 - 1e-6):
            Node(speed, scenario.source, "speed").note(
                f"robots reach {move / step:.3g} m/s, not {speed:g}, as `move` allows {move:g} m "
                f"in a step of {step:g} s; use `move: {speed * step:g}`, or leave `move` out"
            )
    return replace(scenario, robots=tuple(_filled(scenario, robot) for robot in scenario.robots))


def _filled(scenario: Scenario, robot: Robot) -> Robot:
    speed, move = robot.speed or _DEFAULT.speed, robot.move or _DEFAULT.move
    step = shortest_step(scenario)
    if scenario.continuous and speed * step > move:
        if robot.speed and not robot.move:
            move = speed * (scenario.step_period or max(step, _USUAL_STEP))
        elif robot.move and not robot.speed:  # only ever less: a robot may not bear more
            speed = move / step
    return replace(robot, speed=speed, move=move)
