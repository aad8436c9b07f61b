"""The page in Chromium, with scenes that the test puts on the board."""

import time
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import urlsplit

import numpy as np
import pytest

from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.viewer import backdrop, server
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.scene import Anchor, Dot, Link, Status
from csrukf_ros.viewer.server import Server
from support.browser import PHONE
from support.running import until
from support.stations import SITE, Bench

DOT = Dot(0.0, "tracking", 3.0, 2.0, None, None, 0.25, 0.0, 0.01)
ANCHORS = [
    Anchor("A", 0, 0, 2, "clear"),
    Anchor("B", 9, 0, 2, "blocked"),
    Anchor("C", 9, 6, 2, "silent"),
]
BLUE = [59, 130, 246, 255]  # the first tag's
MARKUP = "<img src=x onerror=window.ran=1></script>"


@pytest.fixture
def board():
    board = Board()
    board.show(Status("a kit", ANCHORS))
    return board


@pytest.fixture
def served(board):
    with closing(Server(board, None, port=0)) as served:
        yield served


def keeps_posting(board, condition, dot=DOT, links=()):
    """As a tag that does not fall silent, however slow the test is."""

    def posted():
        board.post("cart", dot)
        board.post_links("cart", links)
        return condition()

    return until(posted)


def test_a_tag_is_drawn_where_it_is_with_its_ellipse_and_goes_hollow_when_silent(
    board, served, open_tab
):
    tab = open_tab(served.address)
    keeps_posting(board, lambda: tab.colour_at(3, 2) == BLUE)
    # The ellipse reaches 1.22 m along x, and 0.24 m along y.
    assert tab.colour_at(4.1, 2.05)[3] > 0 == tab.colour_at(3.1, 2.4)[3]
    tab.shows("#tags", "x 3.00, y 2.00, within 1.22 m")
    keeps_posting(board, lambda: tab.colour_at(5, 4) == BLUE, DOT._replace(x=5.0, y=4.0))
    tab.shows("#tags", "silent for")
    until(lambda: tab.colour_at(5, 4) == [255] * 4)
    assert tab.text("#anchors").split() == ["A", "clear", "B", "blocked", "C", "silent"]
    assert all(each.startswith((served.address, "data:")) for each in tab.requests)


def test_choosing_a_tag_shows_its_links(board, served, open_tab):
    board.post("other", DOT._replace(x=7.0))
    board.post("cart", DOT)
    tab, links = open_tab(served.address), [Link("A", 3.6, "LOS"), Link("B", 7.25, "NLOS")]
    tab.shows("#tags", "cart")
    assert tab.text("#links") == ""
    tab.page.mouse.click(*tab.on_screen(3, 2))
    wanted = ["A", "3.60", "m", "clear", "B", "7.25", "m", "blocked"]
    keeps_posting(board, lambda: tab.text("#links").split() == wanted, links=links)
    tab.page.click(".tag[aria-pressed=true]")
    until(lambda: tab.text("#links") == "")


def test_pan_and_zoom(served, open_tab):
    tab = open_tab(served.address)
    tab.shows("#anchors", "silent")
    until(lambda: tab.value("app.view.middle.x") == 4.5)  # it has been fitted to the anchors
    x, y = tab.on_screen(9, 6)
    tab.drag((400, 400), (350, 430))
    assert tab.on_screen(9, 6) == pytest.approx((x - 50, y + 30))
    scale, under = tab.value("app.view.scale"), tab.value("app.view.toSite({x: 350, y: 430})")
    tab.page.mouse.wheel(0, -300)
    tab.until(f"app.view.scale > {1.5 * scale}")
    assert tab.on_screen(**under) == pytest.approx((350, 430))
    tab.page.click("#fit")
    until(lambda: tab.on_screen(9, 6) == pytest.approx((x, y)))


def test_on_a_phone_all_fits_and_two_fingers_zoom(board, served, open_tab):
    board.show(Status("a kit " * 30, ANCHORS, ["word" * 50]))
    tab = open_tab(served.address, PHONE, has_touch=True, is_mobile=True)
    tab.shows("#messages", "word")
    assert tab.value("document.documentElement.scrollWidth") == PHONE["width"]
    assert tab.page.locator("#map").bounding_box()["width"] == PHONE["width"]
    scale, touch = tab.value("app.view.scale"), tab.page.context.new_cdp_session(tab.page)
    for kind, gap in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90)):
        points = [{"x": 200 + side * gap, "y": 330, "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    until(lambda: tab.value("app.view.scale") == pytest.approx(3 * scale, rel=0.01))


def test_heights_and_the_floor_plan_are_shown(board, served, open_tab):
    cells = np.zeros((60, 90), np.int8)
    cells[40:, :20] = 100
    board.show_backdrop(backdrop.of_grid(OccupancyMap(cells, 0.1)))
    tab = open_tab(served.address)
    keeps_posting(board, lambda: "z 1.25" in tab.text("#tags"), DOT._replace(z=1.25))
    until(lambda: tab.colour_at(1.3, 5.3)[3] == 255)
    assert tab.colour_at(1.3, 1.3)[3] < 100


def test_ids_and_messages_stay_text(board, served, open_tab):
    board.show(Status(MARKUP, [ANCHORS[0]._replace(id=MARKUP)], [MARKUP]))
    for tag in (MARKUP, "__proto__"):
        board.post(tag, DOT)
    board.post_links(MARKUP, [Link(MARKUP, 1.0, "LOS")])
    tab = open_tab(served.address)
    tab.shows("#tags", "__proto__")
    tab.page.get_by_role("button", name="onerror").click()
    for part in ("#source", "#messages", "#tags .tag", "#links", "#anchors"):
        tab.shows(part, MARKUP)
    assert tab.value("[document.images.length, window.ran ?? 0]") == [0, 0]


def test_the_page_says_when_it_is_cut_off_and_reconnects(board, open_tab):
    with closing(Server(board, None, port=0)) as first:
        tab, port = open_tab(first.address), urlsplit(first.address).port
        keeps_posting(board, lambda: "tracking" in tab.text("#tags"))
    tab.shows("#messages", "connection to csrukf is lost")
    tab.shows("#tags", "silent")
    later = Board()
    later.post("forklift", DOT)
    with closing(Server(later, None, port=port)):
        tab.shows("#tags", "forklift")
        assert (tab.text("#messages"), "cart" in tab.text("#tags")) == ("", False)


def test_a_page_past_the_limit_says_so_and_gets_in_later(served, open_tab, monkeypatch):
    monkeypatch.setattr(server, "MOST_BROWSERS", 1)
    first = open_tab(served.address)
    first.shows("#anchors", "clear")
    second = open_tab(served.address)
    second.shows("#messages", "which is the limit: close one")
    first.page.close()
    second.shows("#anchors", "clear")


def test_a_frozen_page_is_sent_nothing_and_then_catches_up(board, served, open_tab, monkeypatch):
    tab, answers = open_tab(served.address), []
    tab.shows("#anchors", "clear")
    news = board.news
    monkeypatch.setattr(board, "news", lambda *asked: answers.append(time.time()) or news(*asked))
    freeze = "() => { const from = Date.now(); while (Date.now() < from + 2000); return from; }"
    began = tab.value(freeze) / 1000
    assert sum(began < each < began + 2 for each in answers) <= 1
    keeps_posting(board, lambda: "tracking" in tab.text("#tags"))


def test_with_a_host_only_the_token_gives_the_set_up(tmp_path, open_tab):
    with (
        Bench(tmp_path, SITE) as bench,
        closing(Server(bench.board, bench.editor, "127.0.0.1", 0)) as served,
    ):
        bench.station.step()
        guest, owner = open_tab(served.public_address), open_tab(served.address)
        guest.shows("#looking", "You can look")
        assert not guest.page.is_visible("#tabs")
        assert "token" not in owner.page.url
        owner.page.reload()
        owner.page.click("#show-setup")
        owner.page.click("#mirror")
        until(lambda: bench.editor.edition == 1)


class OtherSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<body>another site")

    def log_message(self, *_):
        pass


ATTEMPTS = """async (address) => {
  const outcome = (promise) => promise.then(() => "got", () => "refused");
  const loaded = (it, event) => new Promise((yes, no) => { it[event] = yes; it.onerror = no; });
  const post = {method: "POST", body: '{"do": "mirror"}'};
  await outcome(fetch(`${address}command`, {...post, mode: "no-cors"}));
  const frame = Object.assign(document.createElement("iframe"), {src: address});
  await loaded(document.body.appendChild(frame), "onload");
  return [
    await outcome(fetch(address)),
    await outcome(fetch(`${address}command`, {...post, headers: {"X-Csrukf-Token": ""}})),
    await outcome(loaded(new WebSocket(`${address.replace("http", "ws")}news`), "onopen")),
    await outcome(loaded(Object.assign(new Image(), {src: `${address}backdrop.png`}), "onload")),
  ];
}"""


def test_another_sites_page_can_neither_read_nor_change_nor_frame_it(tmp_path, open_tab):
    with ExitStack() as stack:
        bench = stack.enter_context(Bench(tmp_path, SITE))
        bench.board.show_backdrop(backdrop.of_grid(OccupancyMap(np.zeros((9, 9)), 0.1)))
        served = stack.enter_context(closing(Server(bench.board, bench.editor, port=0)))
        other = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), OtherSite))
        Thread(target=other.serve_forever).start()
        stack.callback(other.shutdown)
        tab = open_tab(f"http://127.0.0.1:{other.server_port}/")
        assert tab.value(ATTEMPTS, served.address) == ["refused"] * 4
        assert (bench.editor.edition, tab.page.frames[1].locator("#map").count()) == (0, 0)
        own = open_tab(served.address)  # the same attempts work from our own page
        assert own.value(ATTEMPTS, served.address)[1:] == ["got"] * 3
