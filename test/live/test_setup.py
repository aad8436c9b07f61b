from io import BytesIO
from itertools import combinations
from math import dist

import numpy as np
import pytest
from PIL import Image

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import format_parameters, read_parameters
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.survey_file import read_site
from csrukf_ros.viewer.backdrop import read_picture
from support.commands import csrukf
from support.kit import drive, lec, mauwb_round
from support.stations import (
    ANCHORS,
    HEIGHTS,
    SITE,
    Bench,
    aligned_rmse,
    ranges_of,
    timed_lines,
    walk,
)

TRUE = {name: complex(x, y) for name, (x, y, _) in ANCHORS.items()}
PLACES = [{"id": name, "x": x, "y": y, "z": z} for name, (x, y, z) in ANCHORS.items()]
DISTANCES = [
    {"first": first, "second": second, "length": dist(ANCHORS[first], ANCHORS[second])}
    for first, second in combinations(ANCHORS, 2)
]


def saved(path):
    return configure(read_parameters(path), pytest.fail)


def picture(size=(40, 20)):
    file = BytesIO()
    Image.new("RGB", size, "red").save(file, "JPEG")
    return file.getvalue()


@pytest.mark.parametrize("seed", range(4))
def test_a_minutes_walk_gives_a_saved_site_that_tracks_another_walk(tmp_path, seed):
    with Bench(tmp_path) as bench:
        bench.do("walk", **HEIGHTS)
        bench.feed(timed_lines(walk(60, seed, route=seed)))
        assert "placed 4 anchors, to about ±0." in bench.do("finish")
        bench.do("turn", degrees=70)
        bench.do("mirror")
        assert f"saved in {tmp_path / 'site.yaml'}" in bench.do("save")
    assert read_site(tmp_path / "site.survey.json").is_surveyed
    later = walk(40, seed + 10, route=seed + 1)
    with Bench(tmp_path, params=tmp_path / "site.yaml") as bench:
        bench.feed(timed_lines(later))
    assert bench.status["warnings"] == []
    track = [complex(dot.x, dot.y) for _, dot in bench.poses]
    assert aligned_rmse(track, [complex(*each.truth[:2]) for each in later[-len(track) :]]) < 0.15


def test_a_walk_that_is_too_short_goes_on_and_can_be_undone(tmp_path):
    with Bench(tmp_path) as bench:
        bench.do("walk", **HEIGHTS)
        bench.feed(timed_lines(walk(5)))
        for name in ("finish", "save"):
            with pytest.raises(
                CsrukfError, match="go on walking: finding the anchors: 4 are heard"
            ):
                bench.do(name)
        with pytest.raises(CsrukfError, match="finish the walk first"):
            bench.do("places", places=PLACES, tag_height=1)
        bench.do("undo")
        assert not bench.status["setup"]["is_walking"]
    assert list(tmp_path.iterdir()) == []


def test_a_walk_adds_an_anchor_in_the_frame_of_the_others(tmp_path):
    with Bench(tmp_path, {name: at for name, at in SITE.items() if name != "anchors.2"}) as bench:
        bench.do("walk", **HEIGHTS)
        bench.feed(timed_lines(walk(60)))
        bench.do("save")
    assert bench.anchors == pytest.approx(TRUE, abs=0.2)
    assert not saved(tmp_path / "site.yaml").settings.learn


def test_distances_place_the_anchors_and_a_mended_one_counts(tmp_path):
    slip = [*DISTANCES[:-1], DISTANCES[-1] | {"length": 13.0}]
    with Bench(tmp_path) as bench:
        assert "do not fit one another" in bench.do("distances", distances=slip, **HEIGHTS)
        bench.do("distances", distances=DISTANCES, **HEIGHTS)
        assert bench.anchors == pytest.approx(TRUE, abs=1e-3)
        with pytest.raises(CsrukfError, match="more than one layout"):
            bench.do("distances", distances=DISTANCES[:4], **HEIGHTS)


def test_the_site_is_arranged_about_its_middle_and_the_tags_follow(tmp_path):
    moments, middle = walk(4), 6 + 4j
    with Bench(tmp_path) as bench:
        bench.do("places", places=PLACES, tag_height=1)
        bench.do("mirror")
        bench.do("turn", degrees=90)
        bench.do("shift", x=100, y=-1)
        bench.feed(timed_lines(moments))

        def arranged(point):
            return 1j * np.conj(point - middle) + middle + 100 - 1j

        assert bench.anchors == pytest.approx({name: arranged(at) for name, at in TRUE.items()})
        dot = bench.poses[-1][1]
        assert abs(complex(dot.x, dot.y) - arranged(complex(*moments[-1].truth[:2]))) < 0.25
        bench.do("drag", id="2", x=1, y=2)
        assert bench.editor.draft.placed["2"] == (1, 2, 2)
        for _ in range(4):
            bench.do("undo")
        assert bench.anchors == TRUE
        bench.do("start_over")
        assert bench.anchors == {}


def test_a_dragged_anchor_loses_its_survey_and_the_others_keep_theirs(tmp_path):
    with Bench(tmp_path) as bench:
        bench.do("walk", **HEIGHTS)
        bench.feed(timed_lines(walk(60)))
        bench.do("finish")
        bench.do("drag", id="1", x=bench.anchors["1"].real + 1, y=0)
        bench.do("save")
    assert set(read_site(tmp_path / "site.survey.json").anchors) == {"0", "2", "3"}
    assert "1" not in saved(tmp_path / "site.yaml").settings.range_offsets


def test_the_users_places_overrule_the_kits(tmp_path):
    lines = [stamped(moment.stamp, lec(heard)) for moment, heard in drive(20)]
    with Bench(tmp_path) as bench:
        bench.feed(lines[:10])
        bench.do("shift", x=50, y=0)
        bench.feed(lines[10:])
    assert len(bench.anchors) == 4
    assert min(each.real for each in bench.anchors.values()) == 50


def test_saving_keeps_the_users_file_and_updates_our_own(tmp_path):
    own = format_parameters(SITE | {"range_std": 0.2}) + "amcl:\n  ros__parameters:\n    a: 1\n"
    (tmp_path / "site.yaml").write_text(own)
    with Bench(tmp_path, params=tmp_path / "site.yaml") as bench:
        bench.feed(timed_lines(walk(1), walk(1)))
        bench.until(
            lambda: len(bench.status["setup"]["anchors"]) and bench.status["source"] != "the feed"
        )
        bench.editor.take_picture(picture())
        bench.do("picture_width", width=20)
        assert not bench.editor.is_saved
        bench.do("save")
        assert bench.editor.is_saved
    assert (tmp_path / "site.yaml").read_text() == own
    ours = tmp_path / "site-2.yaml"
    settings, anchors = saved(ours)
    assert (settings.range_std, settings.role, anchors) == (0.2, "tags", ANCHORS)
    assert "amcl:" in ours.read_text()
    assert read_picture(tmp_path / "site-2.floor.png")[1:6] == pytest.approx((-4, -1, 0, 20, 10))

    with Bench(tmp_path, params=ours) as bench:
        bench.do("shift", x=1, y=0)
        bench.do("save")
    assert saved(ours).anchors["0"] == (1, 0, 2)
    names = sorted(each.name for each in tmp_path.iterdir())  # this bench had no picture
    assert names == ["site-2.floor.png.1", "site-2.yaml", "site.yaml"]


def test_calibrate_goes_on_from_a_saved_site(tmp_path):
    with Bench(tmp_path, SITE) as bench:
        bench.do("save")
    (tmp_path / "walk.log").write_text("\n".join(timed_lines(walk(40))))
    site = tmp_path / "site.yaml"
    assert csrukf("calibrate", tmp_path / "walk.log", "--params", site, "--out", site) == 0


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ({}, "no such command"),
        ({"do": ["save"]}, "no such command"),
        ({"do": "undo"}, "nothing to undo"),
        ({"do": "finish"}, "no walk is under way"),
        ({"do": "turn", "degrees": "9"}, "degrees must be a number from -360 to 360"),
        ({"do": "shift", "x": float("nan"), "y": 0}, "x must be a number"),
        ({"do": "shift", "x": 10**400, "y": 0}, "x must be a number"),
        ({"do": "shift", "x": 1e8, "y": 0}, "within ±1e"),
        ({"do": "drag", "id": "9", "x": 0, "y": 0}, "has no place"),
        ({"do": "walk", "anchor_height": True, "tag_height": 1}, "anchor height must be"),
        ({"do": "places", "tag_height": 1, "places": [3]}, "list of objects"),
        ({"do": "places", "tag_height": 1, "places": [PLACES[0] | {"id": "0x0"}]}, "ambiguous"),
        ({"do": "places", "tag_height": 1, "places": [PLACES[0] | {"id": "a\nb"}]}, "anchor's id"),
        ({"do": "distances", "distances": [], **HEIGHTS}, "name 0 anchors"),
        ({"do": "distances", "distances": [DISTANCES[0] | {"second": "0"}], **HEIGHTS}, "itself"),
        ({"do": "distances", "distances": [DISTANCES[0] | {"length": -1}], **HEIGHTS}, "length"),
        ({"do": "picture_width", "width": 3}, "no picture"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(tmp_path, command, error):
    with Bench(tmp_path, SITE) as bench:
        before = bench.editor.draft
        with pytest.raises(CsrukfError, match=error):
            bench.editor.obey(command)
        assert bench.editor.draft is before


@pytest.mark.parametrize("name", ["a.b", "x: y", "#1", "007", "<b>", "true", "ü"])
def test_any_id_is_saved_as_it_is(tmp_path, name):
    with Bench(tmp_path) as bench:
        bench.do("places", places=[*PLACES[:2], PLACES[2] | {"id": name}], tag_height=1)
        bench.do("save")
    assert list(saved(tmp_path / "site.yaml").anchors) == ["0", "1", name]


def test_a_second_walk_adds_to_the_first_and_undo_spares_both(tmp_path):
    cells = []
    with Bench(tmp_path) as bench:
        moments = walk(80)
        for part in (moments[:500], moments[500:]):
            bench.do("walk", **HEIGHTS)
            bench.feed(timed_lines(part))
            bench.do("finish")
            cells.append(len(bench.editor.draft.site.anchors["0"].cells.places))
        assert not bench.editor.can_undo
    assert cells[1] > 1.2 * cells[0]


def test_heights_can_be_mended_and_a_place_cleared(tmp_path):
    with Bench(tmp_path, SITE) as bench:
        assert "holds for 0, 1, 2, 3" in bench.do("anchor_height", anchor_height=2.7)
        bench.do("places", places=[PLACES[0] | {"z": 0.5}, {"id": "3"}], tag_height=1)
        assert "holds for 1, 2." in bench.do("anchor_height", anchor_height=3)
        bench.do("tag_height", tag_height=0.2)
        bench.do("save")
        bench.do("start_over")
        bench.do("undo")
        assert bench.editor.is_saved
    settings, anchors = saved(tmp_path / "site.yaml")
    assert (settings.tag_height, [z for _, _, z in anchors.values()]) == (0.2, [0.5, 3, 3])


def test_a_clear_rooms_survey_is_stale_once_a_link_is_blocked(tmp_path):
    with Bench(tmp_path) as bench:
        bench.do("walk", **HEIGHTS)
        bench.feed(timed_lines(walk(60)))
        bench.do("save")
    blocked = [
        stamped(moment.stamp, mauwb_round(np.add(ranges_of(moment), (0, 1.5, 0, 0))))
        for moment in walk(30, seed=1)
    ]
    with Bench(tmp_path, params=tmp_path / "site.yaml") as bench:
        bench.feed(blocked)
        bench.warns("The survey is stale")
