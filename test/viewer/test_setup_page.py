"""From the box to a saved site, in Chromium, with the command in a process of its own."""

from contextlib import ExitStack
from itertools import combinations
from math import dist

import pytest
from PIL import Image

from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from support.browser import PHONE
from support.kit import Kit
from support.running import Running, until
from support.stations import ANCHORS, SITE_ARGUMENTS, aligned_rmse, line_of, timed_lines, walk


def saved_anchors(folder):
    return configure(read_parameters(folder / "site.yaml"), pytest.fail).anchors


def give_heights(tab):
    tab.page.fill("#anchor-height", "2")
    tab.page.fill("#tag-height", "1")


def place_of(tab, name):
    return tab.value("(id) => app.scene.status.anchors.find((each) => each.id === id)", name)


def test_a_walk_finds_the_anchors_and_one_button_saves_them(tmp_path, open_tab):
    moments = walk(90)
    lines = timed_lines(moments)
    with Running(tmp_path, "live", "-", "--json") as live:
        tab = open_tab(live.address)
        until(
            lambda: (
                live.write(lines[:5]) or len(tab.page.locator("#heard .chip:visible").all()) == 4
            )
        )
        tab.page.click("#walk")
        tab.shows("#answer", "Give the anchors' height first")
        give_heights(tab)
        tab.page.click("#walk")
        tab.shows("#messages", "Finding the anchors")
        live.write(lines[:300])
        live.until(lambda: "Fitted the site" in live.said or "not taken" in live.said)
        live.write(lines[300:600])
        live.until(lambda: "Fitted the site" in live.said)
        live.write(lines[600:601])
        tab.shows("#messages", "4 anchors are known")
        tab.page.click("#save")
        tab.shows("#answer", f"saved in {tmp_path / 'site.yaml'}")
        tab.until("!app.scene.status.setup.is_walking")
        live.write(lines[601:])
        live.until(lambda: live.poses and live.poses[-1]["time"] > moments[-2].stamp / 1e9)
        assert live.stop() == 0
    track = [complex(each["x"], each["y"]) for each in live.poses[-290:]]
    assert aligned_rmse(track, [complex(*each.truth[:2]) for each in moments[-290:]]) < 0.15
    assert saved_anchors(tmp_path).keys() == ANCHORS.keys()
    assert "not saved" not in live.said


def test_typed_places_are_dragged_turned_and_laid_over_a_picture(tmp_path, open_tab):
    Image.new("RGB", (300, 200), "red").save(tmp_path / "<b>floor.jpg")
    (tmp_path / "notes.png").write_text("no picture")
    with (
        Kit(tmp_path / "tty", map(line_of, walk(60)), is_on=True),
        Running(tmp_path, "live", tmp_path / "tty") as live,
    ):
        tab = open_tab(live.address)
        page = tab.page
        give_heights(tab)
        page.click("[data-method=places]")
        for name, (x, y, _) in ANCHORS.items():
            page.get_by_label(f"x of {name}").fill(str(x))
            page.get_by_label(f"y of {name}").fill(str(y))
        page.click("#apply-places")
        tab.until("app.scene.tags.get('0')?.dot.state === 'tracking'")

        tab.drag(tab.on_screen(12, 8), tab.on_screen(10, 7))
        until(lambda: place_of(tab, "2")["x"] == pytest.approx(10, abs=0.05))
        page.click("#undo")
        until(lambda: place_of(tab, "2")["x"] == 12)
        page.click("[data-drags=site]")
        tab.drag(tab.on_screen(0, 0), tab.on_screen(1, 0))
        until(lambda: place_of(tab, "2")["x"] == pytest.approx(13, abs=0.05))
        page.fill("#degrees", "90")
        page.click("#turn-left")
        until(lambda: place_of(tab, "2")["y"] == pytest.approx(10, abs=0.05))
        page.click("#mirror")
        until(lambda: place_of(tab, "2")["y"] == pytest.approx(-2, abs=0.05))

        page.set_input_files("#picture", tmp_path / "notes.png")
        tab.shows("#answer", "give a PNG or a JPEG")
        page.set_input_files("#picture", tmp_path / "<b>floor.jpg")
        page.fill("#picture-width", "30")
        page.press("#picture-width", "Enter")
        tab.until("app.scene.backdrop?.height === 20")
        until(lambda: float(page.get_by_label("y of 2").input_value()) < -1.9)
        page.fill("#anchor-height", "2.7")
        page.click("#save")
        tab.shows("#answer", "saved in")
    assert saved_anchors(tmp_path)["2"] == pytest.approx((3, -2, 2.7), abs=0.05)
    with Running(tmp_path, "live", "-", "--params", "site.yaml") as again:
        tab = open_tab(again.address)
        until(lambda: tab.colour_at(5.3, 3.3)[:2] == pytest.approx([254, 0], abs=3))


def test_distances_are_typed_on_a_phone_and_unsaved_work_is_mentioned(tmp_path, open_tab):
    with Running(tmp_path, "live", "sim:new") as live:
        tab = open_tab(live.address, PHONE)
        give_heights(tab)
        tab.page.click("[data-method=distances]")
        for first, second in combinations(ANCHORS, 2):
            length = dist(ANCHORS[first], ANCHORS[second])
            tab.page.get_by_role("spinbutton", name=f"A{first} to A{second}").fill(f"{length:.2f}")
        tab.page.click("#apply-distances")
        tab.until("app.scene.tags.get('walker')?.dot.state === 'tracking'")
        assert live.stop() == 0
    assert "not saved" in live.said


def test_a_kit_that_is_unplugged_and_comes_back(tmp_path, open_tab):
    device, lines = tmp_path / "tty", [line_of(each) for each in walk(60)]
    with ExitStack() as stack:
        with Kit(device, lines, is_on=True):
            live = stack.enter_context(Running(tmp_path, "live", device, *SITE_ARGUMENTS))
            tab = open_tab(live.address)
            tab.shows("#tags", "tracking")
        tab.shows("#messages", "plug the kit in")
        tab.shows("#tags", "silent for")
        with Kit(device, lines, is_on=True) as kit:
            tab.shows("#tags", "tracking")
            kit.is_on = False
            tab.shows("#messages", "has gone silent: check that the tag and the anchors have power")
            tab.shows("#anchors", "silent")
