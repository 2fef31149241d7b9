"""Tell whether a frame shows the ground.

Plain ground, such as snow or water, has no detail and looks the same everywhere, so neither proves
a fault. A frame is instead compared with what the frames just before it show of the same ground.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from rag_ros.photos.encodings import UnusableFrame
from rag_ros.photos.geometry import Lens, Pose3d, ground_to_camera

_SIDE = 640  # pixels; larger frames are shrunk
_BLACK, _WHITE = 16, 253  # of 255, in all colors
_DARK = 36  # to which a camera's gain lifts the noise behind a lens cap
_MOSTLY = 0.9
_NEARLY_ALL = 0.98  # of a frozen frame's pixels repeat; a driver may still draw the time on it
_LEAST_DETAIL = 0.001  # share of the pixels that would have changed
_LEAST_SLOPE = 1.0  # gray levels from one pixel to the next; less is plain ground
_LEAST_SHARPNESS, _LEAST_IN_ALL = 0.3, 0.7  # of a neighbor's squared slopes
_LEAST_WAY, _WAY_IN_REACHES = 0.1, 0.05  # in meters and in reaches
_WAY_IN_JITTERS = 6  # on top of that, so that a pose's noise is no move
_NEIGHBORLY = 5.0  # seconds; blur that lasts longer is taken for the best that there is
_AROUND = np.ones((5, 5), np.uint8)  # pixels by which two frames may fail to line up


class Shot(NamedTuple):
    """A frame that has been placed, but not yet looked into."""

    pixels: Callable[[], Any]  # BGR or gray
    jpeg: Callable[[], bytes]
    stamp: float
    camera: Pose3d
    lens: Lens


class Neighbors(NamedTuple):
    """The earlier frames that a frame is compared with."""

    recent: Sequence[Shot]
    elsewhere: Shot | None  # the last from another place


class ShotHistory:
    """Holds on to the last frames, and to the last few that were taken some way apart."""

    def __init__(self, reach: float) -> None:
        self._reach, self._way = reach, max(_LEAST_WAY, _WAY_IN_REACHES * reach)
        self._last: deque[Shot] = deque(maxlen=2)
        self._detours: deque[Any] = deque(maxlen=20)  # which a smooth motion lacks
        self._spaced: deque[Shot] = deque(maxlen=4)

    def add(self, shot: Shot) -> Neighbors:
        """Take in the next frame, and return its neighbors."""
        if len(self._last) == 2:
            first, second = self._last
            around = self._between(first, second) + self._between(second, shot)
            self._detours.append(around - self._between(first, shot))
        way = self._way + _WAY_IN_JITTERS * np.mean(self._detours or [0.0], axis=0)
        away = [each for each in self._spaced if (self._between(each, shot) >= way).any()]
        earlier = [*list(self._last)[-1:], *self._spaced]
        if not self._spaced or (away and away[-1] is self._spaced[-1]):
            self._spaced.append(shot)
        self._last.append(shot)
        return Neighbors(earlier, away[-1] if away else None)

    def _between(self, one: Shot, other: Shot) -> Any:
        """Return about how many meters the ground moves in the picture, by travel and by turn."""
        likeness = abs(np.dot(one.camera.orientation, other.camera.orientation))
        turn = 2 * math.acos(min(likeness, 1.0))
        return np.array([math.dist(one.camera.position, other.camera.position), turn * self._reach])


def check(shot: Shot, neighbors: Neighbors) -> Shot | None:
    """Return a neighbor that is much sharper than a frame, if there is one.

    Raises:
        UnusableFrame: If the frame cannot be decoded, or is black, burnt out or frozen.
    """
    picture = _Picture(shot)
    _check_exposure(picture)

    @cache
    def comparable(neighbor: Shot) -> _Picture | None:
        try:
            earlier = _Picture(neighbor)
        except UnusableFrame:  # which is not this frame's fault
            return None
        return earlier if earlier.pixels.shape == picture.pixels.shape else None

    earlier = comparable(neighbors.elsewhere) if neighbors.elsewhere else None
    if earlier and _is_frozen(picture, earlier):
        raise UnusableFrame("it is frozen: the picture stays the same while the robot moves")
    for neighbor in dict.fromkeys(neighbors.recent):
        earlier = comparable(neighbor) if abs(shot.stamp - neighbor.stamp) < _NEIGHBORLY else None
        if earlier and _is_blurrier(picture, earlier):
            return neighbor
    return None


class _Picture:
    """A frame's pixels, few enough to be quick, and where they lie on the ground."""

    def __init__(self, shot: Shot) -> None:
        self.pixels = shot.pixels()
        height, width = self.pixels.shape[:2]
        shrink = math.ceil(max(height, width) / _SIDE)
        self.size = math.ceil(width / shrink), math.ceil(height / shrink)
        self.colors = cv2.resize(self.pixels, self.size, interpolation=cv2.INTER_AREA)
        self.gray = _gray(self.colors)
        self.from_ground = shot.lens.resized(*self.size).matrix @ ground_to_camera(shot.camera)
        self.to_ground = np.linalg.pinv(self.from_ground)
        across, down, one = self.to_ground[2]
        columns, rows = (np.arange(count, dtype=np.float32) for count in self.size)
        self.is_ground = across * columns + (down * rows + one)[:, None] > 0  # and not the sky

    def grain(self) -> Any:
        """Return the finest detail, with the sensor's noise, which `gray` averages away."""
        gray = _gray(cv2.resize(self.pixels, self.size, interpolation=cv2.INTER_NEAREST))
        return gray - cv2.blur(gray, _AROUND.shape)

    def moved(self, layer: Any, later: _Picture, sampling: int) -> tuple[Any, Any]:
        """Return a layer as a later camera would see it, and the pixels of ground in both."""
        matrix = later.from_ground @ self.to_ground
        ground = cv2.warpPerspective(self.is_ground.view(np.uint8), matrix, later.size)
        both = cv2.erode(ground & later.is_ground, _AROUND, iterations=2, borderValue=(0,))
        return cv2.warpPerspective(layer, matrix, later.size, flags=sampling), both.view(bool)


def _gray(pixels: Any) -> Any:
    gray = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    return gray.astype(np.float32)


def _check_exposure(picture: _Picture) -> None:
    colors = cv2.blur(picture.colors, _AROUND.shape)  # a dark frame is mostly noise
    ground = picture.is_ground.view(np.uint8)
    black = _DARK if _is_noise(picture.gray) else _BLACK
    for low, high, fault in (
        (0, black, "it is black. Check the lens cap, the light and the exposure"),
        (_WHITE, 255, "it is burnt out. Shorten the exposure"),
    ):
        within = cv2.inRange(colors, (low,) * 4, (high,) * 4)
        if cv2.mean(within, ground)[0] > 255 * _MOSTLY:
            raise UnusableFrame(fault)


def _is_noise(gray: Any) -> bool:
    """Tell whether a picture is grainy for its brightness, and yet has no larger features."""
    coarse = cv2.blur(gray, (9, 9))
    return bool(gray.std() > max(gray.mean() / 10, 4 * coarse.std()))


def _is_frozen(picture: _Picture, earlier: _Picture) -> bool:
    """Tell whether a picture repeats, noise and all, though its detail should have moved."""
    if np.mean(picture.pixels == earlier.pixels) < _NEARLY_ALL:
        return False
    before, now = earlier.grain(), picture.grain()
    expected, both = earlier.moved(before, picture, cv2.INTER_NEAREST)
    beyond = np.maximum(now - cv2.dilate(expected, _AROUND), cv2.erode(expected, _AROUND) - now)
    if not both.any():  # of two places far apart, any detail would differ
        both, beyond = picture.is_ground, np.abs(now)
    misplaced = both & (beyond > _LEAST_SLOPE) & (now == before)
    return bool(np.count_nonzero(misplaced) > _LEAST_DETAIL * np.count_nonzero(both))


def _is_blurrier(picture: _Picture, earlier: _Picture) -> bool:
    """Compare the slopes of the same ground across and down, since motion smears only one way."""
    # What goes along with the camera, such as the robot's leg or shadow, is missed where the
    # ground has moved to. So the picture as a whole must have lost detail too.
    if not _is_duller(picture.gray, earlier.gray, picture.is_ground, _LEAST_IN_ALL):
        return False
    expected, both = earlier.moved(earlier.gray, picture, cv2.INTER_LINEAR)
    enough = np.count_nonzero(both) >= both.size / 10
    return enough and _is_duller(picture.gray, expected, both, _LEAST_SHARPNESS)


def _is_duller(gray: Any, earlier: Any, mask: Any, share: float) -> bool:
    brightness, before = (cv2.mean(each, mask.view(np.uint8))[0] for each in (gray, earlier))
    exposure = min(brightness / max(before, 1.0), 1.0)
    then, now = _squared_slopes(earlier, mask), _squared_slopes(gray, mask)
    telling = then > max(_LEAST_SLOPE**2, then.max() / 10)
    return bool((telling & (now < share * exposure**2 * then)).any())


def _squared_slopes(gray: Any, mask: Any) -> Any:
    slopes = (cv2.Sobel(gray, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    return np.array([cv2.mean(each * each, mask.view(np.uint8))[0] for each in slopes])
