"""Bags of every release must go on opening, with the figures that their release gave."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from bag_tools import analyzed, messages_of, rag, write_ours

from rag_ros.messages import cdr
from rag_ros.messages.records import Decision

# Never record one again: add one for each new format. If decisions change, raise PLANNER_VERSION.
# bag_v1 and bag_v4 are from `rag swarm` over DDS, shortly before each release. The others are from
# `rag simulate`, and each analysis/ from `rag analyze`, of the releases aae674e and 3df6942.
DATA = Path(__file__).parent.parent / "data"
each_bag = pytest.mark.parametrize("folder", sorted(DATA.glob("bag_v*")), ids=lambda p: p.name)


def within(old, new):
    """Return the parts of new figures that the old ones have too."""
    if isinstance(old, dict):
        return {key: within(old[key], new[key]) for key in old}
    if isinstance(old, list):
        return [within(*pair) for pair in zip(old, new, strict=True)]
    return pytest.approx(new, rel=1e-9) if isinstance(old, float) else new


def figures(folder):
    summary = json.loads((folder / "summary.json").read_text())
    with (folder / "steps.csv").open(newline="") as file:
        rows = [
            {key: float(text) if text else None for key, text in row.items() if key != "run"}
            for row in csv.DictReader(file)
        ]
    del summary["name"], summary["bags"], summary["notes"], summary["certificate"]["objective"]
    return [summary, *rows]


@each_bag
def test_it_opens_whole_with_every_figure_of_its_release(tmp_path, folder):
    notes = analyzed(tmp_path, folder)["notes"]
    assert ["obstacles" in note for note in notes] == [True] * (folder.name == "bag_v4_photos")
    released = figures(folder / "analysis")
    assert released == within(released, figures(tmp_path))


@each_bag
def test_it_replays(capsys, folder):
    decisions = json.loads((folder / "analysis/summary.json").read_text())["decisions"]
    assert rag("replay", folder) == 0
    said = capsys.readouterr().out
    assert f"all {decisions} decisions match" in said
    assert (f"{decisions} chose among paths" in said) == folder.name.startswith("bag_v4")


def others(decision):
    return tuple(each for each in decision.options if each != decision.action)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("bag_v4_photos", lambda d: replace(d, gain=1e6), "would have committed sooner"),
        ("bag_v4_photos", lambda d: replace(d, gain=d.gain / 2), "still waiting"),
        ("bag_v4_photos", lambda d: replace(d, heard=d.heard[:-1]), "still waiting"),
        ("bag_v4_photos", lambda d: replace(d, neighbors=()), "other neighbors"),
        ("bag_v4", lambda d: replace(d, heard=d.heard[:4]), "still waiting"),  # with drafts
        ("bag_v4", lambda d: replace(d, options=others(d)) if d.step == 2 else d, "damaged"),
    ],
)
def test_a_choice_among_paths_must_keep_to_the_protocol(name, change, words, tmp_path, capsys):
    def altered(message):
        if not message.topic.endswith("/rag/decision"):
            return message
        decision = change(cdr.decode_recorded(Decision, message.data))
        return message._replace(data=cdr.encode(decision))

    messages = map(altered, messages_of(DATA / name / "bag"))
    versions = {"rag_ros_format_version": "4", "rag_ros_planner_version": "2"}
    assert rag("replay", write_ours(tmp_path / "bag", messages, versions)) == 1
    assert words in capsys.readouterr().out


@pytest.mark.parametrize("name", ["bag_v1_lossy", "bag_v4_photos"])
def test_so_does_one_that_names_no_version_as_from_ros2_bag_record(tmp_path, name):
    bag = write_ours(tmp_path / "bag", messages_of(DATA / name / "bag"))
    analyzed(tmp_path, bag)
    released = figures(DATA / name / "analysis")
    assert released == within(released, figures(tmp_path))
    assert rag("replay", bag) == 0


def test_a_released_index_of_photos_gives_the_same_mosaic(tmp_path, capsys):
    # Apart from its run, since a simulated obstacle now leaves a blank.
    photos = shutil.copytree(DATA / "bag_v4_photos/photos", tmp_path / "photos")
    scenario = "--scenario", DATA / "bag_v4_photos/scenario.json"
    assert rag("mosaic", photos, *scenario, "--out", tmp_path / "mosaic.png") == 0
    said = capsys.readouterr()
    assert "400 × 320 pixels from 13 photos" in said.out and not said.err
    assert "show 57.6% of the 80 m²" in said.out


def test_a_format_that_no_release_wrote_is_refused(office_messages, tmp_path, capsys):
    bag = write_ours(tmp_path / "bag", office_messages, {"rag_ros_format_version": "3"})
    assert rag("analyze", bag, "--out", tmp_path) == 2
    assert "format version is 3, and this rag_ros reads 1, 4 and 5" in capsys.readouterr().err
