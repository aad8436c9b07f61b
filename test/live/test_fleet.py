"""`role: tags`, without ROS."""

import re
from collections import defaultdict
from dataclasses import replace
from math import nan
from random import Random

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.live import fleet as fleets
from csrukf_ros.live.fleet import Fleet
from csrukf_ros.live.tag_names import folder_names, ros_name
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import ROOM
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.site.rigid import onto_either_way
from csrukf_ros.tracking.events import SECOND, RangeEpoch, TagRange
from csrukf_ros.tracking.tracker import Tracker
from support.commands import csrukf, replay, trajectory
from support.fleets import CARRIED, epochs_of, walks, write_fleet
from support.kit import mauwb_round

ODD_IDS = ["cart 1", "cart-1", "cart_1", "../x", "9", "门", "窗", "_", "a/b", "x" * 64, "."]


def fleet_of(anchors=ROOM.anchors, **values):
    given = Configuration(NodeSettings().with_values({"role": "tags"} | values), dict(anchors))
    learner = Learner(given, print, print) if given.settings.learn else None
    return Fleet(given, learner)


def tracked(fleet, epochs):
    estimates = defaultdict(list)
    for epoch in epochs:
        for tag, estimate in fleet.process(epoch, epoch.received):
            estimates[tag.id].append(estimate)
    return estimates


def alone(moments, *events):
    tracker = Tracker(ROOM.anchors)
    return [
        estimate
        for event in (*events, *(moment.epoch for moment in moments))
        for estimate in tracker.process(event)
    ]


def test_each_tag_is_tracked_as_it_would_be_alone_on_one_shared_map():
    moments, fleet, grid = walks("abc", 5), fleet_of(), map_of(ROOM)
    fleet.process(grid, 0)
    estimates = tracked(fleet, epochs_of(moments))
    assert all(estimates[tag] == alone(own, grid) for tag, own in moments.items())
    assert len({id(tag.pupil.tracker.atlas.plan) for tag in fleet.tags.values()}) == 1


def test_a_bad_tag_harms_no_other(monkeypatch):
    moments, fleet, random, epochs = walks("ab", 5), fleet_of(), Random(0), []
    for epoch in epochs_of(moments):
        lengths = nan, -1.0, 1e9, random.uniform(0, 30)
        wild = [
            TagRange(random.choice([*ROOM.anchors, "?"]), each, tag_id="wild") for each in lengths
        ]
        garbled = [TagRange("A0", 1.0, tag_id=each) for each in (str(random.random()), "y" * 99)]
        stamp = random.choice([epoch.stamp, 0, 2**63, epoch.stamp + 1000 * SECOND])
        epochs += [epoch, RangeEpoch(stamp, wild + garbled, epoch.received)]
    estimates = tracked(fleet, epochs[:100])
    monkeypatch.setattr(fleet.tags["wild"].pupil, "process", lambda _: 1 / 0)
    for tag, later in tracked(fleet, epochs[100:]).items():
        estimates[tag] += later
    assert all(estimates[tag] == alone(own) for tag, own in moments.items())
    assert fleet.tags.keys() == {"a", "b", "wild"}
    assert fleet.drops["tag_failed"] == 1
    assert fleet.drops["unknown_tag"] == len(epochs) // 2


def test_tags_come_and_go_within_the_limit(monkeypatch):
    monkeypatch.setattr(fleets, "MAX_FLEET", 2)
    fleet, moments = fleet_of(), walks("abc", 70)
    moments["a"] = moments["a"][:20]
    moments["b"], moments["c"] = moments["b"][::10], moments["c"][5::10]
    estimates = tracked(fleet, epochs_of(moments))
    assert "over the limit of 2 tags" in fleet.drops.latest["too_many_tags"]
    assert list(fleet.tags) == ["b", "c"]
    assert 0 < len(estimates["c"]) < 10


def test_shares_take_each_tag_once():
    epochs = epochs_of(walks(["0", "1", "2", "3", "cart", "fork"], 0.3))
    shares = [set(tracked(fleet_of(tag_shares=2, tag_share=k), epochs)) for k in (0, 1)]
    assert {"0", "2"} <= shares[0]
    assert len(shares[0] ^ shares[1]) == 6
    with pytest.raises(CsrukfError, match="must be under tag_shares"):
        fleet_of(tag_share=1)


def test_what_a_moving_tag_learns_serves_one_at_rest_and_a_newcomer():
    still = replace(CARRIED, world=replace(ROOM, speed=0.0))
    moments = walks(["parked"], 100, still) | walks(["walker", "late"], 100)
    moments["late"] = moments["late"][900:]
    fleet = fleet_of({}, learn=True, anchor_height=2.2)
    estimates = tracked(fleet, epochs_of(moments))

    def last_of(tag):
        track = [complex(each.x, each.y) for each in estimates[tag][-90:]]
        return np.array(track), np.array([complex(*m.truth[:2]) for m in moments[tag][-90:]])

    pairs = [last_of(tag) for tag in moments]
    frame = onto_either_way(*map(np.concatenate, zip(*pairs, strict=True)))
    assert all(np.abs(frame(track) - truth).mean() < 0.25 for track, truth in pairs)
    assert not fleet.drops


def test_every_id_has_a_valid_name_of_its_own():
    for name_of, pattern in (
        (ros_name, r"tag(_[A-Za-z0-9]+)+"),
        (folder_names(ODD_IDS).get, r"\w[\w-]*"),
    ):
        names = [name_of(each) for each in ODD_IDS]
        assert len(set(names)) == len(names)
        assert all(re.fullmatch(pattern, name, re.ASCII) for name in names)
    assert (ros_name("9"), folder_names(["cart-1"])) == ("tag_9", {"cart-1": "cart-1"})
    on_windows = {each.lower() for each in folder_names(["a1", "A1", "NUL"]).values()}
    assert len(on_windows - {"nul"}) == 3


def test_replay_writes_each_tags_track_and_removes_those_of_an_earlier_run(tmp_path):
    drive, out = write_fleet(tmp_path / "d", walks(["7", "../x", "<b>"], 4)), tmp_path / "out"
    result = replay(drive, out, "--set", "role=tags", report=True)
    assert result["findings"] == {}
    assert result["state_shares"]["tracking"] > 0.9
    assert "&lt;b&gt;" in (out / "report.html").read_text()
    replay(drive, tmp_path / "one", "--set", "input.tag=7")
    assert (trajectory(out / "tags/7")[1] == trajectory(tmp_path / "one")[1]).all()
    assert len(list(tmp_path.rglob("trajectory.csv"))) == len(list(out.glob("tags/*"))) + 1 == 4

    (out / "tags/7/notes.txt").write_text("mine")
    replay(write_fleet(drive, walks(["8"], 1)), out, "--set", "role=tags")
    left = sorted(path.relative_to(out).as_posix() for path in out.glob("tags/*/*"))
    assert left == ["tags/7/notes.txt", "tags/8/trajectory.csv", "tags/8/trajectory.tum"]


def test_replay_takes_more_ranges_at_one_time_than_one_tag_may_have(tmp_path):
    drive = write_fleet(tmp_path / "d", walks(list(map(str, range(50))), 0.5))
    result = replay(drive, tmp_path / "out", "--set", "role=tags")
    assert [each["poses"] for each in result["tags"].values()] == [5] * 50


def test_replay_keeps_a_users_track_and_says_what_is_for_one_tag(tmp_path, capsys):
    drive, out = write_fleet(tmp_path / "d", walks("ab", 1)), tmp_path / "out"
    assert "set role to tags" in replay(drive, out)["findings"]["mixed_tags"]
    command = "replay", drive, "--set", "role=tags", "--out", out
    assert csrukf(*command, "--smooth") == 1
    assert "--smooth is for one track" in capsys.readouterr().err
    (out / "tags/b").mkdir(parents=True)
    (out / "tags/b/trajectory.csv").write_text("mine")
    assert csrukf(*command) == 1
    assert (out / "tags/b/trajectory.csv").read_text() == "mine"
    assert (out / "trajectory.csv").exists()


def test_a_kits_log_of_several_tags(tmp_path):
    lines = []
    for stamp, ranges, _ in epochs_of(walks("12", 3)):
        line = mauwb_round([each.range for each in sorted(ranges)])
        lines.append(f"[{stamp / SECOND:.3f}] {line.replace('tid:0', f'tid:{ranges[0].tag_id}')}")
    anchors = dict(enumerate(ROOM.anchors.values()))
    drive = write_fleet(tmp_path, {}, anchors)
    (drive / "ranges.csv").write_text("\n".join(lines))
    result = replay(drive, tmp_path / "out", "--set", "role=tags")
    assert [own["poses"] for own in result["tags"].values()] == [30, 30]
