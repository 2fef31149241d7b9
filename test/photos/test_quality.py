"""Only frames that show the ground count, and plain ground is ground."""

import json
import re
from pathlib import Path

import cv2
import numpy as np
import pytest
from bag_tools import rag

from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.photos.geometry import usual_camera, usual_lens
from rag_ros.photos.index import read_index
from rag_ros.photos.quality import Shot, ShotHistory, check
from rag_ros.scenario.geometry import Pose
from rag_ros.sim.camera import SimulatedCameras
from rag_ros.sim.run import simulate

CASE = Path(__file__).parents[1] / "data" / "cases" / "unseen" / "black.yaml"
SHAPE = 150, 200, 3
GRASS = cv2.resize(np.random.default_rng(1).integers(40, 200, (50, 66, 3), np.uint8), (200, 150))
STRIPES = np.broadcast_to(np.arange(150)[:, None, None] // 10 % 2 * 100 + 60, SHAPE)
SNOW, WATER = np.full(SHAPE, 250), np.full(SHAPE, (45, 20, 5))


def fly(tmp_path, ground, *flags):
    """Return the exit status and the summary of the case's flight over another ground."""
    cv2.imwrite(str(tmp_path / "ground.png"), np.asarray(ground, np.uint8))
    status = rag("simulate", CASE, "--ground", tmp_path / "ground.png", "--out", tmp_path, *flags)
    return status, json.loads((tmp_path / "summary.json").read_text())


def with_perfect_frames(folder):
    return simulate(Mission(load_scenario(folder / "scenario.json").simulated)).summary()


def spoil(monkeypatch, change):
    """Pass every picture through `change`, with the pose from which it is taken."""
    image = SimulatedCameras.image
    monkeypatch.setattr(
        SimulatedCameras, "image", lambda self, i, pose: change(image(self, i, pose), pose)
    )


def test_a_lens_cap_covers_nothing_and_fails_the_run(tmp_path, capsys):
    assert rag("simulate", CASE, "--out", tmp_path) == 3
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["coverage"][-1] == 0 and summary["seconds"][-1] <= 35
    assert "the camera of robot_0 is down" in (last := capsys.readouterr().out.splitlines()[-1])
    assert "it is black" in last and not list(tmp_path.glob("photos/*/*.jpg"))


@pytest.mark.parametrize(
    ("ground", "noise", "status"),
    [(np.full(SHAPE, 20), 7, 3), (GRASS // 5, 3, 0), (np.full(SHAPE, (30, 22, 12)), 2, 0)],
    ids=["a lens cap at full gain", "dusk", "dark water"],
)
def test_a_dark_picture_is_black_if_it_is_only_noise(tmp_path, monkeypatch, ground, noise, status):
    rng = np.random.default_rng(3)
    spoil(monkeypatch, lambda im, _: rng.normal(im, noise).clip(0, 255).astype(np.uint8))
    ended, summary = fly(tmp_path, ground, "--steps", 3)
    assert (ended, summary["coverage"][-1] == 0) == (status, bool(status))


def test_a_leg_in_view_over_snow_is_no_blur(tmp_path, monkeypatch):
    def with_a_leg(pixels, _pose):
        pixels[:6, 40:100] = 40
        return pixels - rng.integers(0, 3, pixels.shape, np.uint8)

    rng = np.random.default_rng(4)
    spoil(monkeypatch, with_a_leg)
    _, summary = fly(tmp_path, SNOW, "--steps", 10)
    assert summary["coverage"] == with_perfect_frames(tmp_path)["coverage"]


@pytest.mark.parametrize("end", [("--steps", 4), ("--coverage-target", 0.5)], ids=str)
def test_a_run_that_ends_early_agrees_with_its_mosaic(tmp_path, capsys, end):
    _, summary = fly(tmp_path, GRASS, "--record", *end)
    shown = float(re.search(r"shows (\S+)%", capsys.readouterr().out)[1]) / 100
    report = json.loads((tmp_path / "analysis" / "summary.json").read_text())
    assert report["coverage"][-1] == summary["coverage"][-1] == pytest.approx(shown, abs=0.003)


def test_burnt_out_frames_fail_a_run_of_a_few_steps_too(tmp_path):
    status, summary = fly(tmp_path, np.full(SHAPE, 255), "--steps", 3)
    assert (status, summary["coverage"][-1]) == (3, 0)
    assert "burnt out" in summary["cameras_down"]["robot_0"]


def test_a_camera_that_recovers_on_the_way_home_has_still_failed(tmp_path):
    case = tmp_path / "team.yaml"
    case.write_text(CASE.read_text() + "return_home: true\n")
    cv2.imwrite(str(tmp_path / "black.png"), GRASS * (np.arange(200) < 125)[:, None])
    assert rag("simulate", case, "--out", tmp_path) == 3
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["not_home"] == [] and "black" in summary["cameras_down"]["robot_0"]
    assert 0.1 < summary["coverage"][-1] < 0.9


@pytest.mark.parametrize(
    ("ground", "base"),
    [(SNOW, "realistic"), (WATER, "ideal"), (STRIPES, "ideal"), (STRIPES, "realistic")],
    ids=["snow", "dark water", "stripes", "stripes under a noisy pose"],
)
def test_ground_whose_frames_are_alike_counts(tmp_path, ground, base):
    status, summary = fly(tmp_path, ground, "--base", base)
    assert (status, summary["ending"], summary["cameras_down"]) == (0, "covered", {})
    assert summary["distance"] == with_perfect_frames(tmp_path)["distance"]


@pytest.mark.parametrize("ground", [GRASS, SNOW - 20], ids=["grass", "snow with noise"])
def test_a_frozen_picture_counts_once_at_most(tmp_path, monkeypatch, ground):
    noise, first = np.random.default_rng(2), []

    def freeze(pixels, _pose):
        first.append(pixels + noise.integers(0, 6, pixels.shape, np.uint8))
        return first[0]

    spoil(monkeypatch, freeze)
    status, summary = fly(tmp_path, ground)
    assert status == 3 and "frozen" in summary["cameras_down"]["robot_0"]
    assert len(list(tmp_path.glob("photos/*/*.jpg"))) <= 1 and summary["coverage"][-1] < 0.12


@pytest.mark.parametrize("noise", [(0.01, 0.01, 0.03), (0.1, 0.1, 0.0)], ids=["yaw", "place"])
def test_a_robot_that_stands_under_a_noisy_pose_is_not_frozen(noise):
    robot, rng = load_scenario(CASE).robots[0], np.random.default_rng(5)
    history, lens = ShotHistory(robot.camera.reach), usual_lens(robot, 200)
    for number in range(200):
        camera = usual_camera(robot, Pose(*rng.normal((5, 5, 0), noise)))
        shot = Shot(lambda: GRASS, bytes, number / 10, camera, lens)
        neighbors = history.add(shot)
        assert number < 10 or check(shot, neighbors) is None


def test_a_blurred_frame_is_taken_again_at_once(tmp_path, monkeypatch):
    def is_shaken(x, y):
        return round(1000 * (x + y)) % 3 == 0

    spoil(monkeypatch, lambda im, p: cv2.blur(im, (25, 25)) if is_shaken(p.x, p.y) else im)
    status, summary = fly(tmp_path, GRASS, "--base", "realistic")
    assert (status, summary["ending"]) == (0, "covered")
    assert summary["seconds_to_99"] <= 1.1 * with_perfect_frames(tmp_path)["seconds_to_99"]
    folder = tmp_path / "photos" / "robot_0"
    photos = list(read_index(folder / "photos.jsonl", pytest.fail))
    # The first two are taken before any sharp frame that they could be compared with.
    contrasts = [cv2.imread(str(folder / photo.file), 0).std() for photo in photos[2:]]
    assert min(contrasts) > 0.7 * max(contrasts)
