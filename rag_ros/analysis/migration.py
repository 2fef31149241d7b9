"""Open the bags of earlier releases, with the figures that those releases gave.

Format 4: photos counted by cells, nothing that was not on the map hid the ground, and the planner
valued paths by bonuses and gave up cells without recording it.
Format 1: besides, robots stopped between steps, cells counted whole, and no distance was recorded.

Formats 2 and 3 were never released. No other reader asks for a bag's format. Fields that an old
message lacks get their defaults from `cdr.decode_recorded`.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rag_ros.analysis.bags.writer import FORMAT_VERSION
from rag_ros.analysis.observer.coverage import Coverage
from rag_ros.analysis.observer.run_metrics import RunMetrics
from rag_ros.analysis.observer.sight import Sight
from rag_ros.analysis.recording import Recording
from rag_ros.analysis.run import Run
from rag_ros.errors import InputError
from rag_ros.inputs.migrations import FIRST_RELEASE
from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import EVERYWHERE
from rag_ros.messages import cdr
from rag_ros.messages.records import Arrival, Decision
from rag_ros.robot.planning.planner import Planner
from rag_ros.scenario.schema import Scenario


class _Format4Run(Run):
    def __init__(self, name: str, recordings: Sequence[Recording], scenario: Scenario) -> None:
        super().__init__(name, recordings, scenario)
        self.counts_by_mosaic = False
        self._doubtful: defaultdict[Planner, set[int]] = defaultdict(set)  # cells
        if scenario.simulator.obstacles:
            self.notes.append(
                "This bag's release counted what simulated obstacles hide as covered."
            )

    def observer(self, began: float) -> RunMetrics:
        mission, clear = self.mission, Sight(self.mission)
        seen = Coverage(clear, list(enumerate(mission.starts[: mission.founders])))
        return RunMetrics(mission, sight_in=lambda _: clear, seen=seen)

    def can_value(self, decision: Decision) -> bool:
        """Its planner added bonuses to the worth of paths, which it listed last."""
        return not decision.options[-1].path

    def unrecorded_worth(self, planner: Planner, decision: Decision) -> float:
        """Its planner gave up a cell that stayed out of view from that cell's viewpoint.

        With photos, it also gave up all that it looked at in vain.
        """
        mission, robot, pose = self.mission, decision.robot, decision.briefing.pose
        spec, worth = mission.robots[robot], planner.task.worth(EVERYWHERE).ravel()
        viewpoints = mission.viewpoints[robot].ravel()
        seen_from_elsewhere = (viewpoints >= 0) & (viewpoints != np.arange(len(worth)))
        hard = np.flatnonzero(seen_from_elsewhere & (worth > 0))
        off = np.abs(mission.floors[robot].points(viewpoints[hard]) - complex(pose.x, pose.y))
        doubtful = self._doubtful[planner]
        doubtful.update(hard[off < spec.hardware.near_enough].tolist())
        if spec.takes_photos:
            in_view = Cells.of(mission.view(pose, spec.camera), mission.grid.shape[1])
            doubtful.update(in_view.numbers().tolist())
        doubtful -= {cell for cell in doubtful if not worth[cell]}  # seen since
        return float(worth[list(doubtful)].sum()) * mission.grid.cell**2


class _Format1Run(_Format4Run):
    def __init__(self, name: str, recordings: Sequence[Recording], scenario: Scenario) -> None:
        scenario = replace(scenario, **FIRST_RELEASE)
        super().__init__(name, recordings, scenario)

    def arrivals(self, step: int) -> list[Arrival]:
        """Add the meters of each move, which was straight."""
        starts = {each.robot: each.briefing.pose for each in self.decisions(step)}
        arrivals = super().arrivals(step)
        for k, each in enumerate(arrivals):
            if start := starts.get(each.robot):
                meters = math.hypot(each.pose.x - start.x, each.pose.y - start.y)
                arrivals[k] = replace(each, distance=meters)
        return arrivals


_RUNS: dict[int, type[Run]] = {1: _Format1Run, 4: _Format4Run}
_PLANNERS = {1: 1, 4: 2}  # by format


def identify(recording: Recording) -> None:
    """Refuse a format that cannot be read, and find that of an old bag which names none."""
    version = recording.format_version
    if version is None:  # as from `ros2 bag record`
        if version := _old_format(recording):
            recording.format_version, recording.planner_version = version, _PLANNERS[version]
    elif version != FORMAT_VERSION and version not in _RUNS:
        fix = "Update rag_ros" if version > FORMAT_VERSION else "No release wrote that one"
        raise InputError(
            f"{recording.path}: its format version is {version}, and this rag_ros reads "
            f"{', '.join(map(str, _RUNS))} and {FORMAT_VERSION}. {fix}."
        )


def open_run(name: str, recordings: Sequence[Recording], scenario: Scenario) -> Run:
    """Return the run in some bags that have been identified."""
    oldest = min(each.format_version or FORMAT_VERSION for each in recordings)
    return _RUNS.get(oldest, Run)(name, recordings, scenario)


def _old_format(recording: Recording) -> int | None:
    """Tell an old format by a decision, which lacks fields that it would have today."""
    for _, data in recording.first_decisions.values():
        with contextlib.suppress(cdr.MalformedMessage):
            decision = cdr.decode_recorded(Decision, data)
            if len(cdr.encode(decision)) <= len(data):
                break
            return 1 if decision.briefing.start is None else 4
    return None
