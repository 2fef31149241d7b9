"""Run a mission in one process, without ROS. The same seed gives the same run."""

from __future__ import annotations

import argparse
import contextlib
from dataclasses import replace

from rag_ros.cli.flags import add_scenario_arguments, scenario_from
from rag_ros.errors import InputError
from rag_ros.photos import FOLDER as PHOTOS
from rag_ros.processes.environment import unwinding_on_signals

_MOST_HOLDUPS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the scenario's flags."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--record", action="store_true", help="also write a bag, and the report made from it"
    )


def run(args: argparse.Namespace) -> int:
    """Simulate until the mission ends; Ctrl-C keeps the results so far."""
    from rag_ros.analysis.results.estimate import unreachable_lines
    from rag_ros.analysis.results.figures import exit_status
    from rag_ros.analysis.results.folder import write_results
    from rag_ros.analysis.results.progress import Progress
    from rag_ros.bringup.final_report import closing_lines
    from rag_ros.bringup.plan import checked_mission, run_folder
    from rag_ros.sim.capacity import check_capacity
    from rag_ros.sim.run import Simulation

    scenario = scenario_from(args)
    if args.simulator not in (None, "builtin"):
        raise InputError(f"--simulator: {args.simulator} needs ROS. Use `rag swarm` for it.")
    scenario = replace(scenario, simulator=replace(scenario.simulator, kind="builtin")).simulated
    check_capacity(scenario)
    mission, cameras = checked_mission(scenario), None
    if scenario.takes_photos:
        from rag_ros.sim.camera import SimulatedAlbums, SimulatedCameras

        cameras = SimulatedCameras(mission)
    for line in unreachable_lines(mission):
        print(line, flush=True)
    folder, _ = run_folder(scenario, args.out)
    albums = SimulatedAlbums(cameras, mission, folder / PHOTOS) if cameras else None
    with unwinding_on_signals(), contextlib.ExitStack() as stack:
        if args.record:
            from rag_ros.analysis.bags.writer import scenario_bag
            from rag_ros.sim.recorder import SimulationRecorder

            bag = stack.enter_context(scenario_bag(folder / "bag", scenario))
            recorder = SimulationRecorder(bag, scenario)
            simulation = Simulation(mission, recorder.on_output, recorder.on_poses, albums)
        else:
            simulation = Simulation(mission, albums=albums)
        progress = Progress(simulation.metrics)
        stack.callback(write_results, simulation.metrics, folder)
        finished = False
        with contextlib.suppress(KeyboardInterrupt):
            while simulation.step():
                progress.update()
            finished = True
    progress.close()
    if simulation.metrics.ending != "covered":
        for line in simulation.holdups()[:_MOST_HOLDUPS]:
            print(line)
    for line in closing_lines(folder, finished):
        print(line, flush=True)
    return exit_status(simulation.metrics.summary()) if finished else 130
