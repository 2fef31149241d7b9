"""A sector of a lidar that goes on giving ranges after it has failed."""

from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, room, team

from rag_ros.scenario.schema import BASES, Failure, Hardware, Simulator


def beside_a_dead_teammate(x=9):
    lidar = Hardware(scan_topic="scan")
    robots = team([(1, 1.5), (x, 1.5)], camera=disc(2.0), hardware=lidar, drive="differential")
    crash, simulator = (Failure("crash", ("r1",), 1),), Simulator(base=BASES["realistic"])
    return Run(mission_of(robots, room(11, 3), simulator=simulator, failures=crash)).steps(2)


@pytest.mark.parametrize("reading", [11.99, None])
def test_ranges_that_end_outside_the_room_hide_no_dead_teammate(reading):
    """Some filters give nearly the greatest range for a mute beam, and others the last one."""
    run = beside_a_dead_teammate()
    lidar, scans = run.simulation._lidars[0], []
    healthy = lidar.scan

    def failed(*where):
        scans.append(scan := healthy(*where))
        ahead = np.abs(scan.angles) <= 0.3
        return replace(scan, ranges=np.where(ahead, reading or scans[0].ranges, scan.ranges))

    lidar.scan = failed
    assert not run.steps(14).metrics.collision_counter.collisions


def test_a_range_that_comes_no_nearer_hides_no_dead_teammate():
    run = beside_a_dead_teammate(x=6)
    lidar = run.simulation._lidars[0]
    healthy = lidar.scan

    def stuck(*where):
        scan = healthy(*where)
        return replace(scan, ranges=np.where(np.abs(scan.angles) <= 0.8, 2.0, scan.ranges))

    lidar.scan = stuck
    assert not run.steps(22).metrics.collision_counter.collisions


def test_a_healthy_beam_that_sweeps_along_a_wall_in_a_turn_ends_no_proof():
    lidar = Hardware(scan_topic="scan")
    robots = team([(1, 1)], camera=disc(1.0), hardware=lidar, drive="differential")
    run = Run(mission_of(robots, room(9, 6), simulator=Simulator(base=BASES["realistic"])))
    own, proven = run.steps(2).simulation.brains[0]._lidar, []
    while run.simulation.now < 35:
        run.wait(0.1)
        proven.append(own.proven)
    assert all(proven) and run.metrics.distance[0] > 15
