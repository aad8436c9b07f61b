from io import BytesIO
from math import nan, pi

import numpy as np
import pytest
from PIL import Image

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.viewer import backdrop, board
from csrukf_ros.viewer.board import Board, Cursor
from csrukf_ros.viewer.scene import Dot, Link, Status, health_of

DOT = Dot(0.0, "tracking", 1.0, 2.0, None, None, 0.01, 0.0, 0.01)


@pytest.fixture
def clock(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(board, "perf_counter", lambda: clock[0])
    return clock


def encoded(image, kind="PNG", **options):
    file = BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def test_a_browser_gets_only_what_is_new_and_no_backlog(clock):
    shown = Board()
    for tag in "ab":
        shown.post(tag, DOT)
    clock[0] = 0.01
    first, cursor = shown.news(Cursor(), None)
    assert ([each["id"] for each in first["tags"]], first["is_whole"]) == (["a", "b"], True)
    for step in range(1, 10_000):
        clock[0] = step / 100
        shown.post("a", DOT._replace(x=float(step)))
    shown.show(Status())
    news, cursor = shown.news(cursor, None)
    (tag,) = news["tags"]
    assert (tag["dot"]["x"], len(tag["trail"])) == (9999, board.TRAIL)
    assert news.keys() == {"now", "is_whole", "tags"}
    assert [each["id"] for each in shown.news(Cursor(), None)[0]["tags"]] == ["a"]  # b has gone


def test_a_chosen_tags_links_come_whole_and_then_as_news(clock):
    shown = Board()
    shown.post("a", DOT)
    shown.post("bad", DOT._replace(var_x=nan))
    cursor, counts = Cursor(), []
    for second, chosen in enumerate([None, "a", "a", "bad"]):
        clock[0] = second
        shown.post_links("a", [Link("A0", 3.0, "LOS"), Link("A1", nan, "LOS")])
        clock[0] += 0.5
        news, cursor = shown.news(cursor, chosen)
        counts.append([len(each["ranges"]) for each in news.get("links", {}).get("anchors", [])])
    assert (counts, shown.chosen) == ([[], [2], [1], []], {"a"})
    clock[0] += board.CHOSEN_FOR
    assert not shown.chosen


@pytest.mark.parametrize(
    ("counts", "health"),
    [((6, 4, 0, 0), "clear"), ((4, 6, 0, 0), "blocked"), ((7, 0, 1, 2), "faulty"), ((), "clear")],
)
def test_an_anchors_health(counts, health):
    assert health_of(dict(zip(Verdict, counts, strict=False))) == health


def test_a_large_grid_is_cropped_and_shrunk_and_keeps_its_thin_walls():
    cells = np.full((100, 5000), -1, np.int8)
    cells[10:70, 100:4900] = 0
    cells[69, 100:4900] = 100
    plan = backdrop.of_grid(OccupancyMap(cells, 0.1, 5.0, 0.0, pi / 2))
    assert plan[1:6] == pytest.approx((4.0, 10.0, pi / 2, 480.0, 6.0))
    opacity = np.asarray(Image.open(BytesIO(plan.png)))[..., 3]
    assert (opacity.shape, opacity[0].min(), opacity[1:].max()) == ((30, 2400), 255, 30)


def test_a_photo_is_set_upright_and_loses_its_tags():
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "my phone"  # it lies on its side; and its maker
    picture = backdrop.of_picture(encoded(Image.new("RGB", (40, 20)), "JPEG", exif=exif), 0j, 10)
    assert (picture.width, picture.height) == (10, 20)
    assert b"my phone" not in picture.png


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "I;16", "RGBA"])
def test_every_kind_of_png_is_taken_and_saved_with_its_place(tmp_path, mode):
    grey = Image.new("L", (30, 10), 128)
    image = Image.new(mode, grey.size, 128 << 8) if mode == "I;16" else grey.convert(mode)
    picture = backdrop.of_picture(encoded(image), 1 + 1j, 6)
    assert np.asarray(Image.open(BytesIO(picture.png)))[..., 0].mean() == pytest.approx(128, abs=15)
    (tmp_path / "floor.png").write_bytes(backdrop.format_picture(picture))
    assert backdrop.read_picture(tmp_path / "floor.png") == picture


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (b"", "cannot be read"),
        (b"<svg onload='alert(1)'/>", "cannot be read"),
        (encoded(Image.effect_noise((99, 99), 50))[:500], "cannot be read"),
        (b"P5 8000 8000 255\n", "over 50,000,000 pixels"),
        (b"P5 80000 80000 255\n", "over 50,000,000 pixels"),
    ],
    ids=["empty", "svg", "cut", "large", "huge"],
)
def test_a_bad_picture_is_refused(data, error):
    with pytest.raises(CsrukfError, match=error):
        backdrop.of_picture(data, 0j, 10)


def test_a_picture_that_is_not_ours_or_is_newer_is_named(tmp_path, monkeypatch):
    path, data = tmp_path / "site.floor.png", encoded(Image.new("L", (3, 3)))
    path.write_bytes(data)
    with pytest.raises(CsrukfError, match="no floor picture that the page has saved"):
        backdrop.read_picture(path)
    with monkeypatch.context() as later:
        later.setattr(backdrop, "VERSION", 2)
        path.write_bytes(backdrop.format_picture(backdrop.of_picture(data, 0j, 1)))
    with pytest.raises(CsrukfError, match="from a later release"):
        backdrop.read_picture(path)
