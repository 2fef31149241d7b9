"""Cut and altered bytes give an error or a counted drop: no crash, hang or large allocation."""

import contextlib
import random
import tracemalloc
from dataclasses import replace

import pytest
from bag_tools import Message, write_mcap, write_ours

from rag_ros.analysis.bags.reader import read_bag
from rag_ros.analysis.merge import load_runs
from rag_ros.errors import InputError
from rag_ros.maps.footprints import strength
from rag_ros.messages import cdr, standard, topics
from rag_ros.robot.routes.trades import Partner
from rag_ros.robot.team.reception import is_sound_work
from rag_ros.scenario.geometry import Pose

MOST_BYTES = 8 << 20
EXTREMES = [b"\xff" * 8, b"\xff\xff\xff\x7f", b"\xff\xff\xff\x0e", bytes(8), b"\x01", b"\x80"]
CHATTER = [
    Message(f"/topic_{k % 3}", standard.STRING, k, b"\0\1" + random.Random(k).randbytes(20))
    for k in range(30)
]


def damaged(data, seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(rng.choice((1, 1, 2, 5))):
            at = rng.randrange(len(copy) + 1)
            patch = rng.choice([*EXTREMES, rng.randbytes(rng.randint(1, 4))])
            start, end = rng.choice([(at, at + len(patch))] * 4 + [(at, at), (at, len(copy))])
            copy[start:end] = patch
        yield bytes(copy)


@contextlib.contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("type_name", topics.KINDS)
def test_our_messages_decode_or_are_malformed(type_name, office_messages):
    kind, refused = topics.KINDS[type_name], 0
    data = max((each.data for each in office_messages if each.type == type_name), key=len)
    with little_memory():
        for copy in damaged(data, type_name, 60):
            for decode in (cdr.decode, cdr.decode_recorded):
                try:
                    assert isinstance(decode(kind, copy), kind)
                except cdr.MalformedMessage:
                    refused += 1
    assert 0 < refused < 120


@pytest.mark.parametrize("part", ["route", "cells", "relieved"])
def test_damaged_work_is_unsound_or_can_be_used(part, office):
    (run,) = load_runs([office.bag])
    mission, action = run.mission, run.decisions(1)[0].action
    whole = replace(action.work, relieved=action.work.cells)
    works = [replace(whole, **{part: copy}) for copy in damaged(getattr(whole, part), part, 300)]
    sound = [work for work in works if is_sound_work(mission, work, 1)]
    assert is_sound_work(mission, whole, 1) and 0 < len(sound) < len(works)
    with little_memory():
        for work in sound:
            Partner.of(mission, 0, work)
            strength(mission, replace(action, work=work))


@pytest.mark.parametrize("pose_type", standard.POSE_TYPES)
def test_a_damaged_pose_is_finite_or_unknown(pose_type):
    data = standard.odometry(1, "map", "base_link", Pose(1.0, 2.0, 3.0))[:200]
    poses = [standard.read_pose(pose_type, copy).pose for copy in damaged(data, pose_type, 500)]
    usable = [pose for pose in poses if pose is not standard.UNKNOWN]
    assert 0 < len(usable) < len(poses)
    assert all(abs(pose.x) + abs(pose.y) + abs(pose.yaw) < float("inf") for pose in usable)


@pytest.mark.parametrize("storage", ["ours", "unchunked", "ZSTD", "LZ4"])
def test_a_damaged_mcap_file_is_read_in_part_or_refused_by_name(storage, tmp_path):
    if storage == "ours":
        path = write_ours(tmp_path / "bag", CHATTER) / "bag_0.mcap"
    elif storage == "unchunked":
        path = write_mcap(tmp_path / "a.mcap", CHATTER, use_chunking=False)
    else:
        path = write_mcap(tmp_path / "a.mcap", CHATTER, storage)
    noted, found, whole = 0, [], path.read_bytes()
    summary = whole[int.from_bytes(whole[-28:-20], "little") :]  # which counts the messages
    with little_memory():
        for copy in damaged(whole, storage, 600):
            path.write_bytes(copy)
            found.clear()
            try:
                contents = read_bag(path, lambda *_: lambda _, data: found.append(data))
            except InputError as error:
                assert str(path) in str(error)
            else:
                noted += bool(contents.notes)
                assert len(found) >= len(CHATTER) or contents.notes or summary not in copy
    assert 0 < noted < 600
