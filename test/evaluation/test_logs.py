"""Replay of what kits and other people's tools record."""

import re
from random import Random

import numpy as np
import pytest

from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.simulation.bag_export import write_bag
from support import kit
from support.commands import assert_same_trajectory, csrukf, replay
from support.drivers import definitions

DRIVE = list(kit.drive(12))
SITE = {name: at for _, heard in DRIVE for name, at, _ in heard}


@pytest.fixture
def folder(tmp_path):
    rows = (f"{format_stamp(m.stamp)},{m.truth.x},{m.truth.y}\n" for m, _ in DRIVE)
    (tmp_path / "truth.csv").write_text("time,x,y\n" + "".join(rows))
    return tmp_path


def scored(folder, source, *options):
    common = "--truth", folder / "truth.csv", "--set", "tag_height=0.3"
    return replay(folder / source, folder / f"{source}.out", *common, *options)


def write_tables(folder, anchor_factor=1, range_factor=1, time=format_stamp):
    anchors = (
        f"{name},{','.join(str(v * anchor_factor) for v in at)}\n" for name, at in SITE.items()
    )
    (folder / "anchors.csv").write_text("id,x,y,z\n" + "".join(anchors))
    rows = (f"{time(m.stamp)},{n},{r * range_factor}\n" for m, heard in DRIVE for n, _, r in heard)
    (folder / "log.csv").write_text("time,id,distance\n" + "".join(rows))


def bag(folder, kind, fields_of, **other_topics):
    entries = [("radio", moment.stamp + 7, fields_of(moment, heard)) for moment, heard in DRIVE]
    entries += [
        (topic, DRIVE[-1][0].stamp + 8, fields) for topic, (_, fields) in other_topics.items()
    ]
    types = {"radio": kind} | {topic: each[0] for topic, each in other_topics.items()}
    write_bag(folder / "bag", "mcap", entries, types, definitions())


def test_the_same_lines_as_a_log_and_as_a_bag_give_one_track_with_no_anchors_given(folder, capsys):
    def line(moment, heard):
        return stamped(moment.stamp, kit.lec(heard)[: 50 if moment is DRIVE[30][0] else None])

    (folder / "kit.log").write_text("".join(line(*each) + "\n" for each in DRIVE))
    bag(folder, "std_msgs/msg/String", lambda *each: {"data": line(*each)})
    for source in ("kit.log", "bag"):
        metrics = scored(folder, source)
        assert metrics["rmse"] < 0.12
        assert metrics["dropped"]["other_text"]["count"] == 1
        assert "anchors, as the ranges carry them: 00A" in capsys.readouterr().out
    assert_same_trajectory(folder / "kit.log.out", folder / "bag.out")


def test_a_bags_preset_is_found_and_named_and_its_anchors_are_used(folder, capsys):
    def fields(_, heard):
        items = [
            {"id": n, "location": dict(zip("xyz", at, strict=True)), "dist": r}
            for n, at, r in heard
        ]
        return {"measurements": items}

    sonar = "sensor_msgs/msg/Range", {"range": 1.0}
    bag(folder, "uwb_driver_layouts/msg/UWBMeas", fields, sonar=sonar)
    assert scored(folder, "bag")["rmse"] < 0.12
    assert "the ranges fit input.preset dwm1001, so that is used" in capsys.readouterr().out


def test_a_frame_with_every_tags_ranges_needs_a_choice(folder, capsys):
    def fields(_, heard):
        anchors = [{"id": int(name, 16), "dis": r} for name, _, r in heard]
        return {
            "tags": [{"id": 1, "anchors": anchors}, {"id": 2, "anchors": [{"id": 160, "dis": 1.0}]}]
        }

    write_tables(folder)
    bag(folder, "uwb_driver_layouts/msg/LinktrackNodeframe4", fields)
    anchors = "--anchors", folder / "anchors.csv"
    assert csrukf("replay", folder / "bag", *anchors, "--out", folder / "out") == 1
    assert "hold the tags 1, 2: choose with input.tag" in capsys.readouterr().err
    metrics = scored(folder, "bag", *anchors, "--set", "input.tag=1")
    assert metrics["rmse"] < 0.12
    assert metrics["dropped"]["left_out"]["count"] == len(DRIVE)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ({"range_factor": 1000}, {"input.unit": "mm"}),
        ({"anchor_factor": 100}, {"anchors_unit": "cm"}),
        ({"anchor_factor": 1000, "range_factor": 1000}, {"input.unit": "mm", "anchors_unit": "mm"}),
        ({"anchor_factor": 100, "range_factor": 100}, {"input.unit": "cm", "anchors_unit": "cm"}),
        ({"time": lambda stamp: stamp % 10**12 // 10**6}, {"input.time_unit": "ms"}),
    ],
)
def test_a_unit_in_doubt_fails_the_run_and_its_advice_mends_it(folder, capsys, mistake, advice):
    def track(*options):
        status = csrukf(
            "replay", folder / "log.csv", "--out", folder / "out", "--no-report", *options
        )
        return status, np.loadtxt(folder / "out" / "trajectory.tum")[:, 1:3]

    write_tables(folder)
    _, clean = track()
    write_tables(folder, **mistake)
    assert track()[0] == 1
    said = capsys.readouterr().err
    assert all(re.search(rf"set .*{name}\b.* to {unit}\b", said) for name, unit in advice.items())
    status, mended = track(*(f"--set={name}={unit}" for name, unit in advice.items()))
    assert status == 0
    np.testing.assert_allclose(mended, clean, atol=1e-4)


def test_a_run_that_was_lost_says_why(folder):
    write_tables(folder)
    found = scored(folder, "log.csv", "--set", "lost_std=0.01")["findings"]
    assert re.search("lost or initializing for 100%.* over lost_std", found["lost"])


def test_truth_in_millimetres_is_named(folder, capsys):
    write_tables(folder)
    rows = (f"{format_stamp(m.stamp)},{m.truth.x * 1000},{m.truth.y * 1000}\n" for m, _ in DRIVE)
    (folder / "truth.csv").write_text("time,x,y\n" + "".join(rows))
    truth = "--truth", folder / "truth.csv"
    assert csrukf("replay", folder / "log.csv", *truth, "--out", folder / "out") == 1
    assert "as in x (mm)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("time", "setting", "words"),
    [
        (lambda stamp: stamp % 10**12 / 1e9, "input.time_unit=ms", "taken as ms, the times put"),
        (lambda stamp: stamp % 10**12 // 10**6, "input.time_unit=us", "correct input.time_unit"),
        (lambda stamp: 25569 + stamp / 86400e9, "input.unit=m", "a spreadsheet's days"),
        (format_stamp, "input.unit=cm", "set input.unit to m\n"),
        (format_stamp, "input.preset=pozyx", "set input.unit to m\n"),
    ],
)
def test_a_unit_that_is_too_small_fails_the_run(folder, capsys, time, setting, words):
    write_tables(folder, time=time)
    assert csrukf("replay", folder / "log.csv", "--set", setting, "--out", folder / "out") == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("period", [6_000, 6_033], ids=["same times", "other times"])
def test_a_clock_that_starts_again_is_not_shuffled_into_one_run(folder, capsys, period):
    write_tables(folder, time=lambda stamp: (stamp - DRIVE[0][0].stamp) // 10**6 % period / 1e3)
    assert csrukf("replay", folder / "log.csv", "--out", folder / "out") == 1
    assert re.search(r"line \d+: the times start again", capsys.readouterr().err)
    counted = "--set", "input.stamp=none", "--set", "input.rate=10"
    assert replay(folder / "log.csv", folder / "out", *counted)["poses"] == len(DRIVE)


@pytest.mark.parametrize(
    "rearrange",
    [
        lambda rows: rows[300:] + rows[:300],
        lambda rows: rows + rows,
        lambda rows: rows[:120] + rows[300:500] + rows[120:300] + rows[500:],
        lambda rows: sorted(rows, key=lambda row: row.split(",")[1]),
        lambda rows: Random(0).sample(rows, len(rows)),
    ],
    ids=["halves exchanged", "twice", "a late block", "by anchor", "shuffled"],
)
def test_one_run_may_be_in_any_order(folder, rearrange):
    write_tables(folder)
    header, *rows = (folder / "log.csv").read_text().splitlines()
    (folder / "other.csv").write_text("\n".join([header, *rearrange(rows)]))
    plain, other = (scored(folder, name)["rmse"] for name in ("log.csv", "other.csv"))
    assert other == pytest.approx(plain, abs=0.005)


def test_a_loggers_whole_seconds_are_named(folder):
    lines = (f"14:05:{m.stamp // 10**9 % 60:02d} {kit.lec(heard)}\n" for m, heard in DRIVE)
    (folder / "kit.log").write_text("".join(lines))
    found = replay(folder / "kit.log", folder / "out")["findings"]
    assert "10 ranges at one time" in found["coarse"]


def test_a_list_of_anchors_that_is_passed_over_is_pointed_out(folder, capsys):
    write_tables(folder)
    (folder / "kit.log").write_text("".join(f"{kit.lec(heard)}\n" for _, heard in DRIVE))
    replay(folder / "kit.log", folder / "out", "--set", "input.rate=10")
    assert "anchors.csv is not used" in capsys.readouterr().out


def test_a_kit_whose_anchors_were_never_placed_is_explained(folder, capsys):
    line = kit.les([(name, (0, 0, 0), r) for name, _, r in DRIVE[0][1]])
    (folder / "kit.log").write_text(f"{line}\n" * 50)
    assert (
        csrukf("replay", folder / "kit.log", "--set", "input.rate=10", "--out", folder / "o") == 1
    )
    assert "in one place: set their positions in the kit" in capsys.readouterr().err
