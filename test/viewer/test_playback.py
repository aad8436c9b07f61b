import numpy as np
import pytest
from PIL import Image

from csrukf_ros.evaluation import playback
from csrukf_ros.evaluation.run import run
from csrukf_ros.tracking.tracker import Tracker
from support.commands import csrukf, replay, trajectory
from support.fleets import walks, write_fleet
from support.running import until
from support.stations import NEW_ROOM, SITE, Bench, timed_lines, walk

MARKUP = "</script><script>window.ran=1</script>'&amp;"


def seek(tab, seconds):
    tab.frame.locator("#time").fill(str(seconds))


def test_a_report_plays_its_track_offline(tmp_path, open_tab):
    drive, out = tmp_path / "drive", tmp_path / "out"
    assert csrukf("simulate", "walls", "--duration", 20, "--out", drive) == 0
    replay(drive, out, "--set", f"map_file={drive / 'map.yaml'}", report=True)
    tab = open_tab((out / "report.html").as_uri(), offline=True)
    tab.frame.locator("#map").scroll_into_view_if_needed()
    tab.until("app.scene.backdrop !== null")
    times, poses = trajectory(out)
    for row in (50, 150):
        seek(tab, round(float(times[row]) - float(times[0]) + 0.01, 2))
        tab.shows("#tags", f"x {round(poses[row, 0], 3):.2f}, y {round(poses[row, 1], 3):.2f}")
        until(lambda at=poses[row, :2]: tab.colour_at(*at) == [59, 130, 246, 255])
    assert tab.frame.locator(".link").count() == 6
    tab.frame.select_option("#speed", "4")
    tab.frame.click("#play")
    tab.shows("#clock", "0:19 / 0:19")
    tab.shows("#play", "Play")
    assert all(each.startswith(("file:", "data:")) for each in tab.requests)


def test_a_report_of_many_tags_has_them_all_with_their_ids_as_text(tmp_path, open_tab):
    drive = write_fleet(tmp_path / "drive", walks(["a", MARKUP], 5))
    replay(drive, tmp_path / "out", "--set", "role=tags", report=True)
    tab = open_tab((tmp_path / "out/report.html").as_uri())
    tab.shows("#tags", MARKUP)
    tab.frame.get_by_role("button", name="script").click()
    until(lambda: tab.frame.locator(".link").count() == 6)
    assert [each.evaluate("window.ran ?? 0") for each in tab.page.frames] == [0, 0]


def test_a_report_has_the_picture_that_was_saved_with_the_site(tmp_path, open_tab):
    Image.new("RGB", (40, 30), "red").save(tmp_path / "floor.png")
    with Bench(tmp_path, SITE) as bench:
        bench.editor.take_picture((tmp_path / "floor.png").read_bytes())
        bench.do("save")
    (tmp_path / "walk.log").write_text("\n".join(timed_lines(walk(3))))
    replay(tmp_path / "walk.log", tmp_path / "out", "--params", tmp_path / "site.yaml", report=True)
    tab = open_tab((tmp_path / "out/report.html").as_uri())
    until(lambda: tab.colour_at(9.3, 2.3)[:2] == pytest.approx([254, 0], abs=3))


def test_a_long_track_is_thinned_and_only_its_last_pass_is_played(monkeypatch):
    monkeypatch.setattr(playback, "MOST_POSES", 20)
    anchors, epochs = NEW_ROOM.world.anchors, [each.epoch for each in walk(20)]
    track = run(Tracker(anchors), [*epochs, *epochs[:100]])
    recording = playback.recording_of({"robot": track}, anchors, None)
    (tag,) = recording["tags"]
    times = [dot.time for dot in tag["poses"]]
    assert (len(times), recording["duration"]) == pytest.approx((21, 9.8), abs=1)
    assert (np.diff(times) > 0).all()
    assert tag["poses"][-1].x == pytest.approx(track.column("x")[-1], abs=1e-3)
    last = {link["id"]: link["ranges"][-1][1] for link in tag["links"]}
    assert last == pytest.approx(
        {each.anchor_id: each.range for each in epochs[99].ranges}, abs=0.01
    )
