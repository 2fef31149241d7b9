"""What the player and the pictures show of each step. Places are in the area's own frame."""

from __future__ import annotations

import base64
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PIL import Image

from rag_ros.analysis.certificates import Certificate, waited_for
from rag_ros.analysis.observer.coverage import Coverage
from rag_ros.analysis.results.colors import robot_bytes
from rag_ros.maps.cameras import View
from rag_ros.maps.cells import Cells
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import NO_CAMERA, Action, Arrival, Decision, HeardKind
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Pose

_MOST_CELLS = 900  # along the map, as shown
_MOST_VIEW_CELLS = 64  # across a footprint, as shown
_MOST_PIXELS = 2000
_WALL, _NO_FLY, _PRIORITY = (52, 64, 78, 255), (207, 34, 46, 50), (240, 170, 20)

Place = tuple[float, float, float]  # x, y and yaw
StoredView = tuple[int, int, int, int]  # robot, mask, row and column


@dataclass
class Frame:
    """The team at the end of a step; step 0 is the start."""

    step: int
    poses: list[Place | None]  # the last known, of every robot
    active: list[int]  # the robots that reported where they ended the step
    views: list[StoredView]  # the footprints of the working cameras there
    swept: list[StoredView]  # all that came to count as covered
    # By robot, the way between the two frames.
    trails: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    links: list[tuple[int, int]] = field(default_factory=list)  # sender, hearer
    timeouts: list[tuple[int, int]] = field(default_factory=list)
    targets: list[tuple[float, float]] = field(default_factory=list)


def _packed(mask: Mask) -> tuple[int, int, str]:
    return len(mask), mask.shape[1], base64.b64encode(np.packbits(mask).tobytes()).decode()


def _short(number: float) -> float:
    return float(f"{number:.3g}")


class Frames:
    """A run's frames. Masks lie on a grid that is coarser than the mission's if that is huge."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.frames: list[Frame] = []
        self.blocked = np.zeros(mission.grid.shape, bool)  # at the end
        self.details: list[str] = []  # JSON for the inspector, one line a step
        self.masks: list[Mask] = []
        self._mask_numbers: dict[tuple[tuple[int, ...], bytes], int] = {}
        across = 2 * min(robot.camera.reach for robot in mission.robots) / mission.grid.cell
        self._stride = math.ceil(
            max(max(mission.grid.shape) / _MOST_CELLS, across / _MOST_VIEW_CELLS)
        )
        self.cell = mission.grid.cell * self._stride
        self.coverable = mission.coverable[:: self._stride, :: self._stride]
        scenario = mission.scenario
        # Steps until a place counts as unseen again; None for never.
        self.fade = {"none": 1, "cumulative": None, "fading": scenario.fade_steps}[scenario.memory]

    def add(
        self,
        step: int,
        decisions: Sequence[Decision],
        arrivals: Sequence[Arrival],
        seen: Coverage,
        certificate: Certificate,
    ) -> None:
        """Add the frame of the step that `seen` has just counted."""
        mission = self.mission
        starts = {each.robot: each.briefing.pose for each in decisions}
        blind = {each.robot for each in decisions if each.action.camera == NO_CAMERA}
        nowhere: list[Place | None] = [None] * len(mission.robots)

        def add_frame(step: int, ends: dict[int, Pose], swept: list[tuple[int, View]]) -> Frame:
            poses = list(self.frames[-1].poses if self.frames else nowhere)
            # A robot that never arrived is shown where it began, seeing nothing.
            for robot, pose in (starts | ends).items():
                poses[robot] = _local(mission, pose)
            views = [(i, seen.sight.view(i, pose)) for i, pose in ends.items() if i not in blind]
            stored = [[self._store(*each) for each in group] for group in (views, swept)]
            self.frames.append(Frame(step, poses, list(ends), stored[0], stored[1]))
            return self.frames[-1]

        if not self.frames:
            looks = seen.without_photos(list(starts.items()))
            add_frame(0, starts, [(i, seen.sight.seen(i, [pose])) for i, pose in looks])
        swept = seen.views_to_draw({a.robot: mission.looks(a.robot, a) for a in arrivals})
        frame = add_frame(step, {each.robot: each.pose for each in arrivals}, swept)
        frame.trails = {
            each.robot: [_local(mission, pose)[:2] for pose in each.trail[1::2]]
            for each in arrivals
            if each.trail
        }
        frame.links = [(j, each.robot) for each in decisions for j in each.links]
        frame.timeouts = [(j, each.robot) for each in decisions for j in each.timeouts]
        detections = (target for each in decisions for target in each.briefing.detections)
        frame.targets = sorted({_local(mission, target)[:2] for target in detections})
        self.details.append(_describe_decisions(mission, decisions, arrivals, certificate))

    def way(self, robot: int, first: int, end: int) -> list[tuple[float, float]]:
        """Return a robot's way during the frames from number `first` to before `end`."""
        way: list[tuple[float, float]] = []
        for frame in self.frames[first:end]:
            if pose := frame.poses[robot]:
                way += *frame.trails.get(robot, ()), pose[:2]
        return way

    def restore(self, stored: StoredView) -> View:
        """Return a frame's view on the mission's own grid."""
        (_, number, row, column), stride = stored, self._stride
        rows, columns = np.subtract(self.mission.grid.shape, (row * stride, column * stride))
        mask = self.masks[number].repeat(stride, 0).repeat(stride, 1)
        return View(row * stride, column * stride, mask[:rows, :columns])

    def _ground(self) -> Image.Image:
        """Draw the walls, no-fly zones and priorities on clear ground, row 0 at the bottom."""
        area = self.mission.scenario.area
        layers = [layer for layer in (area.walls, area.no_fly, area.priority) if layer is not None]
        pixels = np.zeros((*(layers[0].shape if layers else (1, 1)), 4), np.uint8)
        if area.priority is not None and np.ptp(area.priority) > 0:
            pixels[..., :3] = _PRIORITY
            pixels[..., 3] = (area.priority - area.priority.min()) * (70 / np.ptp(area.priority))
        for layer, color in ((area.no_fly, _NO_FLY), (area.walls, _WALL)):
            if layer is not None:
                pixels[layer] = color
        picture = Image.fromarray(pixels)
        picture.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
        return picture

    def scene(self) -> dict[str, Any]:
        """Return all that the page's map needs."""
        area, png = self.mission.scenario.area, io.BytesIO()
        self._ground().save(png, "PNG")
        rows, columns = self.coverable.shape
        return {
            "area": {
                "width": area.width,
                "height": area.height,
                "origin": area.origin,
                "picture": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
            },
            "grid": {
                "rows": rows,
                "columns": columns,
                "cell": self.cell,
                "coverable": _packed(self.coverable),
                "blocked": _packed(self.blocked[:: self._stride, :: self._stride]),
                "unreachable": _packed(self.mission.unreachable[:: self._stride, :: self._stride]),
            },
            "fade": self.fade,
            "robots": [
                {
                    "name": robot.name,
                    "radius": robot.radius,
                    "color": "#" + bytes(robot_bytes(i)).hex(),
                }
                for i, robot in enumerate(self.mission.robots)
            ],
            "masks": [_packed(mask) for mask in self.masks],
            "frames": [vars(frame) for frame in self.frames],
        }

    def _store(self, robot: int, view: View) -> StoredView:
        stride = self._stride
        mask = view.mask[-view.row % stride :: stride, -view.col % stride :: stride]
        key = mask.shape, np.packbits(mask).tobytes()
        if key not in self._mask_numbers:
            self._mask_numbers[key] = len(self.masks)
            self.masks.append(mask)
        return robot, self._mask_numbers[key], -(-view.row // stride), -(-view.col // stride)


def _local(mission: Mission, pose: Pose) -> Place:
    area = mission.scenario.area
    u, v = area.to_local(pose.x, pose.y)
    return round(u, 3), round(v, 3), round(pose.yaw - area.origin[2], 3)


def _area_taken(mission: Mission, action: Action) -> float:
    if not (action.work and action.work.relieved):
        return 0.0
    ours, theirs = (
        Cells.decode(each, mission.coverable.size)
        for each in (action.work.cells, action.work.relieved)
    )
    return len(ours & theirs) * mission.grid.cell**2


def _describe_decisions(
    mission: Mission,
    decisions: Sequence[Decision],
    arrivals: Sequence[Arrival],
    certificate: Certificate,
) -> str:
    """Return one line of JSON with all that the inspector says about a step."""
    area, reached = mission.scenario.area, {arrival.robot: arrival.reached for arrival in arrivals}
    details = {}
    for each in decisions:
        briefing, action, options = each.briefing, each.action, []
        far = Pose(action.far_x, action.far_y)
        start = briefing.start or briefing.pose
        u, v = area.to_local(start.x, start.y)
        for option, worth in zip(each.options, certificate.worths[each.robot], strict=True):
            x, y = area.to_local(option.goal.x, option.goal.y)
            dx, dy = round((x - u) * 1e3) / 1e3, round((y - v) * 1e3) / 1e3
            # The new heading matters only for a turn on the spot.
            facing = 0 if dx or dy else round(option.goal.yaw - area.origin[2], 3)
            options.append((dx, dy, facing, _short(worth), _short(_area_taken(mission, option))))
        details[each.robot] = {
            "from": _local(mission, start),
            "options": options,
            "chose": each.options.index(action),
            "ahead": [_local(mission, pose)[:2] for pose in action.path or (action.goal, far)],
            "gain": _short(each.gain),
            "coin": _short(each.coin),
            "ms": _short(each.latency * 1e3),
            "evaluations": each.evaluations,
            "neighbors": [neighbor.robot for neighbor in briefing.neighbors],
            "relayed": [h.sender for h in each.heard if h.kind == HeardKind.IN_REACH],
            "waited": waited_for(each),
            "timeouts": each.timeouts,
            "heard": [
                (h.kind, h.sender, _short(h.delay * 1e3), _short(h.gain)) for h in each.heard
            ],
            "blind": action.camera == NO_CAMERA,
            "held": briefing.held,
            "blocked": briefing.blocked,
            "reached": reached.get(each.robot),
        }
    return json.dumps(details, separators=(",", ":"))
