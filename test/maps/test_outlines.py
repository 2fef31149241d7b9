"""What outlines shut in, found in a window around them."""

import random

import numpy as np
from mission_support import mission_of, team
from scipy.ndimage import binary_fill_holes, label

from rag_ros.maps.footprints import EVERYWHERE
from rag_ros.maps.grid import grow
from rag_ros.maps.outlines import Outlines
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose


def test_the_window_gives_what_the_whole_map_would():
    mission, rng = mission_of(team(1), Area(20, 8)), random.Random(1)
    grid, shut_shares = mission.grid, []
    for _ in range(100):
        # Some rings reach over the area's edge, and some cut it in two.
        center, radius = complex(rng.uniform(0, 20), rng.uniform(0, 8)), rng.uniform(0.3, 7)
        ring = center + radius * np.exp(1j * np.linspace(0, rng.choice([4, 6.3]), 300))
        outlines = Outlines(mission, 0, [Pose(point.real, point.imag) for point in ring])
        pose = Pose(rng.uniform(0, 20), rng.uniform(0, 8))
        rim = grow(~outlines.take_out(np.ones(grid.shape, bool), EVERYWHERE), 1)
        parts = label(~rim)[0]
        own = parts[grid.locate(pose.x, pose.y)]
        shut, window = grow((parts != own) & ~rim & (own > 0), 1), (slice(5, 30), slice(40, 200))
        assert np.array_equal(outlines.enclosed(pose, EVERYWHERE), shut)
        assert np.array_equal(outlines.enclosed(pose, window), shut[window])
        assert np.array_equal(outlines.under.numbers(), np.flatnonzero(binary_fill_holes(rim)))
        shut_shares.append(shut.mean())
    assert min(shut_shares) == 0 and max(shut_shares) > 0.5
