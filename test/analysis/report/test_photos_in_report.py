"""Which photos a report holds, at what cost, and what its pictures paint as seen."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from bag_tools import analyzed, messages_of, rag, write_ours
from photo_runs import photo_run
from PIL import Image, ImageDraw

from rag_ros.analysis import gallery
from rag_ros.analysis.findings import analyze_run
from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.report.files import save_png
from rag_ros.analysis.results.painter import SEEN, UNSEEN, Painter
from rag_ros.bringup.final_report import closing_lines
from rag_ros.photos.mosaic import build
from rag_ros.scenario.geometry import Pose


@pytest.fixture(scope="module")
def drones(tmp_path_factory):
    return photo_run(tmp_path_factory.mktemp("drones"))


def findings_of(*paths):
    (run,) = load_runs(paths)
    return analyze_run(run)


def test_the_photos_of_robots_own_folders_are_merged(drones, tmp_path):
    messages = messages_of(drones.folder / "bag")
    for name, other in (("robot_0", "robot_1"), ("robot_1", "robot_0")):
        shutil.copytree(drones.folder / "photos" / name, tmp_path / name / "photos" / name)
        write_ours(tmp_path / name / "bag", [m for m in messages if other not in m.topic])
    listed = findings_of(tmp_path / "robot_0", tmp_path / "robot_1").photos["list"]
    assert sorted(each["file"] for each in listed) == [each["file"] for each in drones.photos]
    (file,) = (tmp_path / "robot_1/bag").glob("*.mcap")
    assert {each["robot"] for each in findings_of(file).photos["list"]} == {1}


def test_too_many_photos_are_cut_to_the_budget_and_still_show_every_place(tmp_path, monkeypatch):
    drones = photo_run(tmp_path, more="overlap: [70%, 20%]")
    most = len(drones.photos) * 2 // 3
    monkeypatch.setattr(gallery, "MOST_PHOTOS", most)
    monkeypatch.setattr(gallery, "LIST_BYTES", 1300 * most)
    monkeypatch.setattr(gallery, "LAYER_BYTES", 4000)
    photos = findings_of(drones.folder).photos
    assert len(photos["list"]) == most and photos["count"] == len(drones.photos)
    assert len(json.dumps(photos["list"], separators=(",", ":"))) <= 1300 * most
    assert sum(map(len, photos["layer"].values())) <= 4000
    shown = Image.new("1", (300, 200))
    for each in photos["list"]:
        ImageDraw.Draw(shown).polygon([10 * at for at in each["outline"][0]], 1)
    assert np.mean(shown) > 0.99


def test_damaged_photos_cost_a_note_and_not_the_report(drones, tmp_path):
    folder = shutil.copytree(drones.folder, tmp_path / "run")
    lost = folder / "photos/robot_0" / drones.photos[0]["file"]
    lost.write_bytes(b"")
    assert [str(lost) in note for note in analyzed(tmp_path, folder)["notes"]] == [True]
    (folder / "photos/robot_0/photos.jsonl").write_text('{"format_version": 99}\n')
    assert "The report shows no photos" in analyzed(tmp_path, folder)["notes"][0]


def test_a_lost_index_costs_a_note(drones, tmp_path):
    folder = shutil.copytree(drones.folder, tmp_path / "run")
    for lost, name in enumerate(("robot_0", "robot_1"), 1):
        (folder / "photos" / name / "photos.jsonl").unlink()
        notes = findings_of(folder).summary["notes"]
        assert ["photos.jsonl is missing" in note for note in notes] == [True] * lost


def test_the_photos_that_close_a_run_belong_to_its_last_step(tmp_path):
    run = photo_run(tmp_path, steps=3)
    assert max(photo["step"] for photo in run.photos) == 3
    index = run.folder / "photos/robot_0/photos.jsonl"
    *rest, last = index.read_text().splitlines()
    late = json.loads(last) | {"step": 4}  # as while a swarm shuts down
    index.write_text("\n".join([*rest, json.dumps(late)]))
    steps = [photo["step"] for photo in findings_of(run.folder).photos["list"]]
    assert len(steps) == len(run.photos) and max(steps) == 3


def test_photos_from_where_their_robot_was_not_are_left_out(drones, tmp_path):
    folder = shutil.copytree(drones.folder, tmp_path / "run")
    index = folder / "photos/robot_0/photos.jsonl"
    first, *rest = index.read_text().splitlines()
    stray = json.loads(first)
    stray["camera"]["position"][:2] = 25, 15
    index.write_text("\n".join([json.dumps(stray), *rest]))
    findings = findings_of(folder)
    assert findings.photos["count"] == len(drones.photos) - 1
    assert ["leaves out 1 of the photos" in note for note in findings.summary["notes"]] == [True]


def test_a_link_to_a_bag_finds_its_photos(drones, tmp_path):
    (tmp_path / "link").symlink_to(drones.folder / "bag")
    assert findings_of(tmp_path / "link").photos["count"] == len(drones.photos)


def test_footprints_are_drawn_also_in_steps_without_a_photo(drones, tmp_path, monkeypatch):
    frames = findings_of(drones.folder).frames
    assert all([view[0] for view in frame.views] == [0, 1] for frame in frames.frames)
    idle = next(frame for frame in frames.frames[1:] if len(frame.swept) < 2)
    painted = []
    monkeypatch.setattr(Painter, "paint", lambda _, s: painted.append(s) or Image.new("1", (1, 1)))
    save_png(frames, tmp_path / "run.png", idle.step)
    for robot, pose in enumerate(idle.poses):
        drawn = painted[0].views[robot]
        true = frames.mission.view(Pose(*pose), frames.mission.robots[robot].camera)
        assert drawn.window == true.window and np.array_equal(drawn.mask, true.mask)


def test_a_mosaic_that_fails_leaves_the_report(drones, tmp_path, monkeypatch):
    folder = shutil.copytree(drones.folder, tmp_path / "run")
    shutil.rmtree(folder / "analysis")
    monkeypatch.setattr(build, "render", lambda *_: [][0])
    lines = [line.partition(":")[0] for line in closing_lines(folder, True)]
    assert lines == ["Results", "Report", "No mosaic", "For a mosaic"]
    assert (folder / "analysis/report.html").exists()


def test_a_picture_paints_nothing_as_seen_around_a_dead_camera(tmp_path):
    run = photo_run(tmp_path, steps=2, more="failures: [{kind: camera, robots: [robot_1], at: 1}]")
    analyzed(tmp_path / "out", run.folder, "--png")
    pixels = np.asarray(Image.open(tmp_path / "out/run.png").convert("RGB"))
    west, east = pixels[:, :1000], pixels[:, 1200:]
    assert (west == SEEN).all(axis=-1).any() and not (east == SEEN).all(axis=-1).any()
    assert 0.97 < (east == UNSEEN).all(axis=-1).mean() < 1  # the robot itself is drawn


def test_a_report_without_photos_loads_neither_opencv_nor_rasterio(office, tmp_path):
    code = (
        "import sys; from rag_ros.analysis import analyze; analyze(sys.argv[1:2], sys.argv[2]); "
        "sys.exit('cv2' in sys.modules or 'rasterio' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, office.bag, tmp_path]).returncode == 0


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    """A run whose lanes only touch, and the share of the mosaic's pixels that are filled."""
    run = photo_run(tmp_path_factory.mktemp("gappy"), more="overlap: 0\n")
    return run, np.asarray(Image.open(run.folder / "mosaic.png"))[::-1, :, 3] > 0


def test_gaps_between_photos_are_neither_counted_nor_painted(gappy):
    run, filled = gappy
    live, findings = json.loads((run.folder / "summary.json").read_text()), findings_of(run.folder)
    assert live["ending"] == "covered" and filled.mean() < 1
    assert findings.summary["coverage"] == live["coverage"]
    assert 1 > live["coverage"][-1] == pytest.approx(filled.mean(), abs=0.001)
    frames = findings.frames
    painted = np.zeros(frames.coverable.shape, bool)
    for _, number, row, column in (each for frame in frames.frames for each in frame.swept):
        rows, columns = frames.masks[number].shape
        painted[row : row + rows, column : column + columns] |= frames.masks[number]
    gaps = ((np.argwhere(~filled) + 0.5) * 30 / filled.shape[1] / frames.cell).astype(int)
    assert painted.mean() > 0.95
    assert painted[tuple(gaps.T)].mean() < 0.1  # a gap's tip can end between a cell's 16 points


def test_what_a_crate_hides_is_blank_in_the_mosaic(tmp_path):
    crate = Path(__file__).parents[2] / "data/cases/unseen/crate.yaml"
    Image.new("RGB", (200, 160), "green").save(tmp_path / "ground.png")
    rag("simulate", crate, "--ground", tmp_path / "ground.png", "--steps", 8, "--out", tmp_path)
    filled = np.asarray(Image.open(tmp_path / "mosaic.png"))[..., 3] > 0
    coverage = json.loads((tmp_path / "summary.json").read_text())["coverage"][-1]
    assert coverage == pytest.approx(filled.mean(), abs=0.003)


def test_a_real_teams_coverage_is_that_of_the_photos_that_are_there(drones, tmp_path):
    write_ours(
        tmp_path / "bag", [m for m in messages_of(drones.folder / "bag") if m.topic != "/clock"]
    )
    shutil.copytree(drones.folder / "photos" / "robot_0", tmp_path / "photos" / "robot_0")
    shutil.copy(drones.folder / "scenario.json", tmp_path)
    build.build_mosaic([tmp_path], tmp_path / "mosaic.png")
    filled = np.mean(np.asarray(Image.open(tmp_path / "mosaic.png"))[..., 3] > 0)
    findings = findings_of(tmp_path)
    assert 0.9 > findings.summary["coverage"][-1] == pytest.approx(filled, abs=0.002)
    assert findings.rows[-1]["coverage"] == findings.summary["coverage"][-1]
