import json
from contextlib import ExitStack

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import SiteOptions
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.recordings.opening import DriveOptions, Opener
from csrukf_ros.live.journal import Journal
from csrukf_ros.live.sources import kit, paced
from csrukf_ros.live.sources.choosing import open_source
from csrukf_ros.tracking.events import SECOND
from support.commands import csrukf, replay, trajectory
from support.kit import ROUNDS, drive, lec, preset_of
from support.stations import ANCHORS, SITE, Bench, line_of, ranges_of, timed_lines, walk

WALKS = [walk(6, seed, route=seed) for seed in range(3)]


def track_of(bench, tag="0"):
    return np.array([(dot.x, dot.y) for own, dot in bench.poses if own == tag])


def assert_replays_the_same(bench, log, out, tags=()):
    replay(log, out, "--params", log / "params.yaml")
    for tag, folder in {tag: out / "tags" / tag for tag in tags}.items() or [("0", out)]:
        np.testing.assert_allclose(trajectory(folder)[1][:, :2], track_of(bench, tag), atol=2e-6)


def opened(name, stack, **values):
    options = DriveOptions(SiteOptions(values=values))
    return open_source(str(name), Opener(options, stack, print, print))


@pytest.mark.parametrize("name", ROUNDS)
def test_each_kit_is_recognized_and_its_log_replays_to_the_same_track(tmp_path, name):
    lines = [
        stamped(moment.stamp + 1000 * number, line)
        for moment in WALKS[0]
        for number, line in enumerate(ROUNDS[name](ranges_of(moment)).splitlines())
    ]
    with Bench(tmp_path, SITE, out=tmp_path / "log") as bench:
        bench.feed(["booting", *lines])
    assert bench.status["source"] == f"{preset_of(name)} on the feed"
    assert bench.status["warnings"] == []
    assert track_of(bench)[-1] == pytest.approx(WALKS[0][-1].truth[:2], abs=0.25)
    assert_replays_the_same(bench, tmp_path / "log", tmp_path / "out")


def test_a_kits_own_anchors_need_no_file_live_or_in_replay(tmp_path):
    with Bench(tmp_path, out=tmp_path / "log") as bench:
        bench.feed([stamped(moment.stamp, lec(heard)) for moment, heard in drive(20)])
    assert len(bench.anchors) == 6
    replay(tmp_path / "log", tmp_path / "out")
    np.testing.assert_allclose(trajectory(tmp_path / "out")[1][:, :2], track_of(bench), atol=2e-6)


def test_a_kit_whose_anchors_were_never_placed_leads_to_the_set_up(tmp_path):
    with Bench(tmp_path) as bench:
        bench.feed([lec([(name, (0, 0, 0), r) for name, _, r in heard]) for _, heard in drive(1)])
    assert (len(bench.status["setup"]["anchors"]), bench.anchors, bench.poses) == (4, {}, [])
    assert bench.status["warnings"] == []
    assert "Set-up tab" in bench.status["notes"][0]


def test_several_ids_are_tracked_each_as_if_alone(tmp_path):
    with Bench(tmp_path, SITE, out=tmp_path / "log") as bench:
        bench.feed(timed_lines(*WALKS))
    for tag, moments in enumerate(WALKS):
        with Bench(tmp_path, SITE) as alone:
            alone.feed(timed_lines(moments))
        np.testing.assert_allclose(track_of(bench, str(tag)), track_of(alone), atol=1e-9)
    assert_replays_the_same(bench, tmp_path / "log", tmp_path / "out", "012")


@pytest.mark.parametrize(
    ("values", "tags"),
    [({"input.tag": "1"}, {"1"}), ({"tags.0": [0, 1, 1], "tags.1": [0, -1, 1]}, {"0"})],
)
def test_the_user_may_ask_for_one_track(tmp_path, values, tags):
    with Bench(tmp_path, SITE | values) as bench:
        bench.feed(timed_lines(WALKS[0], WALKS[0]))
    assert {tag for tag, _ in bench.poses} == tags


def test_tags_that_are_taken_for_one_are_named(tmp_path):
    with Bench(tmp_path, SITE | {"role": "localize"}) as bench:
        bench.feed(timed_lines(*WALKS))
        bench.warns("tags 0, 1, 2 are taken as one tag's: set role to tags")


def test_lines_that_name_no_tag_go_by_their_sender(tmp_path):
    with Bench(tmp_path, SITE) as bench:
        for sender, moments in zip(("10.0.0.5", "10.0.0.6"), WALKS, strict=False):
            rounds = [
                stamped(each.stamp, ROUNDS["dwm3001_cli, JSON"](ranges_of(each)))
                for each in moments
            ]
            bench.feed(rounds, sender)
    assert track_of(bench, "10.0.0.6")[-1] == pytest.approx(WALKS[1][-1].truth[:2], abs=0.25)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ([], "The kit on the feed is silent: check"),
        (["hello"], "fits no known kit, such as 'hello'"),
        (["POS,1.00,2.00,0.00,50"], "send lec and not lep"),
        ([line_of(WALKS[0][0]), "boot"], "prints no ranges: check that the anchors have power"),
    ],
)
def test_no_ranges_are_explained(tmp_path, monkeypatch, lines, warning):
    monkeypatch.setattr(kit, "PATIENCE", SECOND // 2)
    with Bench(tmp_path, SITE) as bench:
        waiting = list(lines)

        def is_said():
            if waiting:  # the last comes again and again
                bench.wire.lines.put((waiting.pop(0) if len(waiting) > 1 else waiting[0],))
            return any(warning in each for each in bench.status["warnings"])

        assert bench.until(is_said)


def test_an_anchor_with_no_place_and_one_that_is_never_heard_are_shown(tmp_path):
    values = {name: at for name, at in SITE.items() if name != "anchors.3"} | {"anchors.7": [5, 9]}
    with Bench(tmp_path, values) as bench:
        bench.feed(timed_lines(WALKS[0]))
        bench.warns("The ranges to anchor 3 are not used")
    health = {each["id"]: each["health"] for each in bench.status["anchors"]}
    assert health == {"0": "clear", "1": "clear", "2": "clear", "7": "unheard"}


def test_stale_lines_are_dropped_and_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(kit, "STALE", -1)
    with Bench(tmp_path, SITE) as bench:
        bench.wire.can_wait = False
        bench.wire.lines.put((line_of(WALKS[0][0]),))
        bench.warns("faster than this computer can track: lower the tags' rate (1 dropped")


@pytest.mark.parametrize("scenario", ["room", "two_tags", "drone"])
def test_a_recording_plays_to_replays_track_and_so_does_its_log(tmp_path, monkeypatch, scenario):
    monkeypatch.setattr(paced, "LONGEST_PAUSE", 0.0)
    assert csrukf("simulate", scenario, "--duration", 4, "--out", tmp_path / "drive") == 0
    params = tmp_path / "drive/params.yaml"
    with ExitStack() as stack:
        opener = Opener(DriveOptions(SiteOptions(params)), stack, print, print)
        source = open_source(str(tmp_path / "drive"), opener)
        with Bench(tmp_path, out=tmp_path / "log", source=source) as bench:
            bench.until(lambda: source.is_over)
    assert bench.status["warnings"] == []
    assert_replays_the_same(bench, tmp_path / "drive", tmp_path / "original")
    assert_replays_the_same(bench, tmp_path / "log", tmp_path / "logged")


def test_a_recording_keeps_its_pace_and_a_wild_stamp_does_not_stop_it():
    epochs = [moment.epoch for moment in WALKS[0][:4]]
    epochs[2] = epochs[2]._replace(received=2 * epochs[2].stamp)
    assert [time for time, _ in paced._timed(iter(epochs))] == pytest.approx([0, 0.1, 10.1, 10.1])


def test_a_recording_with_several_tags_and_no_anchors_opens(tmp_path):
    (tmp_path / "kit.log").write_text("\n".join(timed_lines(*WALKS)))
    with ExitStack() as stack:
        source = opened(tmp_path / "kit.log", stack)
        assert (source.may_have_many_tags, source.configuration.anchors) == (True, {})


@pytest.mark.parametrize(("name", "tags"), [("sim", 3), ("sim:drone", 1)])
def test_the_simulator_and_its_log(tmp_path, name, tags):
    with (
        ExitStack() as stack,
        Bench(tmp_path, out=tmp_path / "log", source=opened(name, stack)) as bench,
    ):
        bench.until(lambda: len(bench.poses) > 10 * tags)
    ids = {tag for tag, _ in bench.poses}
    assert len(ids) == tags
    assert (bench.poses[-1][1].z is not None) == (name == "sim:drone")
    if tags > 1:
        assert_replays_the_same(bench, tmp_path / "log", tmp_path / "out", ids)


@pytest.mark.parametrize(
    ("name", "error"),
    [("sim:moon", "none of sim, sim:drone"), ("nothing.log", "no such file or serial port")],
)
def test_an_unknown_source_is_refused(name, error):
    with ExitStack() as stack, pytest.raises(CsrukfError, match=error):
        opened(name, stack)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_with_no_source_the_ports_are_listed_and_the_only_one_is_taken(monkeypatch, capsys, count):
    ports = {f"/dev/ttyNONE{number}": "J-Link" for number in range(count)}
    monkeypatch.setattr("csrukf_ros.inputs.lines.serial_port.usb_ports", lambda: ports)
    try:
        outcome = opened("", ExitStack()).name
    except CsrukfError as error:
        outcome = str(error)
    assert outcome.startswith(["no serial port", "/dev/ttyNONE0", "there are 2 ports"][count])
    assert capsys.readouterr().out.count("(J-Link)") == count


def test_a_log_replaces_nothing_and_a_full_disk_does_not_stop_tracking(tmp_path):
    (tmp_path / "params.yaml").write_text("mine")
    with pytest.raises(CsrukfError, match=r"has params\.yaml already"):
        Journal(tmp_path)
    with Bench(tmp_path, SITE, out=tmp_path / "log") as bench:
        (tmp_path / "log/params.yaml").symlink_to("/dev/full")
        bench.feed(timed_lines(WALKS[0]))
        bench.warns("is not whole: No space left")
    assert len(bench.poses) > 50


def test_ids_of_any_text_come_through_the_log(tmp_path):
    values = SITE | {"input.pattern": r"(?P<tag_id>[^|\]]+)\|(?P<anchor_id>\d)=(?P<range>[\d.]+)m"}
    tags = 'a,"b"', "../<i>ü"
    lines = [
        stamped(
            moment.stamp + 1000 * number,
            "|".join(
                f"{tag}|{name}={length}m"
                for name, length in zip(ANCHORS, ranges_of(moment), strict=True)
            ),
        )
        for moment in WALKS[0]
        for number, tag in enumerate(tags)
    ]
    with Bench(tmp_path, values, out=tmp_path / "log") as bench:
        bench.feed(lines)
    replay(tmp_path / "log", tmp_path / "out", "--params", tmp_path / "log/params.yaml")
    assert set(json.loads((tmp_path / "out/metrics.json").read_text())["tags"]) == set(tags)


@pytest.mark.parametrize("values", [{}, {"input.preset": "mauwb"}])
def test_a_stray_line_of_another_kit_does_not_lock_the_real_one_out(tmp_path, values):
    with Bench(tmp_path, SITE | values) as bench:
        bench.feed(["from: 1 Range: 1.0 m", *timed_lines(WALKS[0])])
    assert len(bench.poses) == (60 if values else 50)


def test_lines_that_share_a_loggers_time_or_have_broken_ids_replay_the_same(tmp_path):
    lines = [
        stamped(moment.stamp, line)
        for moment in WALKS[0]
        for line in ROUNDS["makerfabs"](ranges_of(moment)).splitlines()
    ]
    broken = [json.dumps({"links": [{"A": name, "R": "1"}]}) for name in ("", "\ud800", "a\0")]
    with Bench(tmp_path, SITE, out=tmp_path / "log") as bench:
        bench.feed([*broken, *lines])
    assert bench.source.drops["unreadable"] == 3
    assert_replays_the_same(bench, tmp_path / "log", tmp_path / "out")


def test_several_senders_may_be_one_tags(tmp_path):
    with Bench(tmp_path, SITE | {"role": "localize"}) as bench:
        for number, moment in enumerate(WALKS[0][:12]):
            line = ROUNDS["dwm3001_cli, JSON"](ranges_of(moment))
            bench.feed([stamped(moment.stamp, line)], f"10.0.0.{number % 4}")
    assert (len(bench.poses), bench.status["warnings"]) == (12, [])


def test_a_wire_that_breaks_is_an_error_and_not_a_silent_kit(tmp_path):
    with Bench(tmp_path, SITE) as bench:
        bench.wire.lines.put(None)
        with pytest.raises(CsrukfError, match="the feed cannot be read: TypeError"):
            bench.until(lambda: False)


@pytest.mark.parametrize("unset", ANCHORS)
def test_one_anchor_that_the_kit_was_never_told_of_earns_a_warning(tmp_path, unset):
    places = {f"000{name}": (x + 5, y + 3, z) for name, (x, y, z) in ANCHORS.items()}
    places[f"000{unset}"] = 0, 0, 0
    lines = [
        stamped(
            moment.stamp, lec(list(zip(places, places.values(), ranges_of(moment), strict=True)))
        )
        for moment in walk(30)
    ]
    with Bench(tmp_path, {"tag_height": 1}) as bench:
        bench.feed(lines)
        assert bench.until(lambda: bench.status["warnings"])
