import json

import numpy as np
import pytest
from PIL import Image

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.map_file import read_map
from csrukf_ros.inputs.survey_file import format_survey, read_survey
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.bag_export import entries_of, write_bag
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.floor_map import write_map
from support.commands import csrukf, replay, trajectory
from support.sites import BUILDING, MAP, map_message, surveyed

SHADES = np.array([[0, 100, 205], [254, 255, 50]], dtype=np.uint8)
FIELDS = {
    "image": "floor.png",
    "resolution": 0.1,
    "origin": [1, -2, 0.5],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def written(folder, picture=SHADES, **changes):
    fields = {name: value for name, value in (FIELDS | changes).items() if value is not None}
    Image.fromarray(picture).save(folder / "floor.png")
    (folder / "floor.yaml").write_text("".join(f"{n}: {v}\n" for n, v in fields.items()))
    return folder / "floor.yaml"


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, [[0, 0, 100], [100, -1, -1]]),
        ({"negate": "true"}, [[100, 100, -1], [0, -1, 100]]),
        ({"free_thresh": 0.25, "occupied_thresh": 0.6}, [[0, 0, 100], [100, 100, 0]]),
        ({"mode": "scale"}, [[0, 0, 100], [100, 91, 0]]),
        ({"mode": "raw"}, [[-1, -1, 50], [0, 100, -1]]),
    ],
)
def test_shades_become_cells_as_in_the_map_server(tmp_path, changes, cells):
    grid = read_map(written(tmp_path, **changes))
    assert grid.cells.tolist() == cells
    assert grid[1:] == (0.1, 1.0, -2.0, 0.5)


def test_colour_transparent_and_deep_images_are_read(tmp_path):
    alpha = np.where(SHADES == 255, 0, 255).astype(np.uint8)
    colour = np.dstack([SHADES, SHADES, SHADES, alpha])
    assert read_map(written(tmp_path, colour)).cells.tolist() == [[0, -1, 100], [100, -1, -1]]
    deep = SHADES.astype(np.uint16) * 257
    assert read_map(written(tmp_path, deep)).cells.tolist() == [[0, 0, 100], [100, -1, -1]]


def test_a_saved_pgm_is_read_back(tmp_path):
    write_map(tmp_path, MAP)
    np.testing.assert_array_equal(read_map(tmp_path / "map.yaml").cells, MAP.cells)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"image": "gone.pgm"}, "gone.pgm cannot be read"),
        ({"image": "floor.yaml"}, "cannot be read as PGM or PNG"),
        ({"image": "cut.pgm"}, "cannot be read"),
        ({"image": "huge.pgm"}, "9000 × 9000 cells"),
        ({"resolution": None}, "needs a value for resolution"),
        ({"resolution": -1}, "resolution is -1"),
        ({"origin": [0, 0]}, "origin must be"),
        ({"free_thresh": 0.9}, "free_thresh below"),
    ],
)
def test_a_bad_map_file_is_named(tmp_path, changes, cause):
    (tmp_path / "cut.pgm").write_bytes(b"P5 20 20 255 abc")
    (tmp_path / "huge.pgm").write_bytes(b"P5 9000 9000 255 abc")
    with pytest.raises(CsrukfError, match=f"floor.yaml: .*{cause}"):
        read_map(written(tmp_path, **changes))


def test_a_survey_is_read_back_to_the_millimetre(tmp_path):
    (tmp_path / "s.json").write_text(format_survey(surveyed(0)))
    for name, link in read_survey(tmp_path / "s.json").links.items():
        for ours, given in zip(link, surveyed(0).links[name], strict=True):
            np.testing.assert_allclose(ours, given, atol=6e-4)


LINK = {"anchor": [0, 0, 2], "clear_excess": 0, "caution": 1, "places": [[1, 2, 0, 0.5, 0.1]]}
VERSION_1 = {"format": "csrukf_ros survey", "version": 1, "links": {"a": LINK}}


def test_version_1_of_the_survey_opens(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(VERSION_1))
    link = read_survey(tmp_path / "s.json").links["a"]
    assert (link.places.tolist(), link.excesses[0], link.spreads[0]) == ([[1, 2, 0]], 0.5, 0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(VERSION_1)[:-9], "is damaged"),
        ("[" * 100_000, "is damaged"),
        ("[1]", "is no survey"),
        (json.dumps(VERSION_1 | {"version": 4}), "version 4"),
        (json.dumps(VERSION_1 | {"version": 2, "path_std": -1}), "path_std"),
        (json.dumps(VERSION_1 | {"links": {"a": {}}}), "'places' is missing"),
        (json.dumps(VERSION_1 | {"links": {"a": LINK | {"places": []}}}), "each place"),
        (json.dumps(VERSION_1).replace("0.5", "NaN"), "must be finite"),
        (json.dumps(VERSION_1).replace("0.5", '"x"'), "is damaged"),
    ],
    ids=range(9),
)
def test_a_damaged_survey_is_named(tmp_path, text, cause):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(CsrukfError, match=f"s.json.*{cause}"):
        read_survey(tmp_path / "s.json")


def test_a_bags_map_is_used_like_a_map_file(tmp_path, capsys):
    assert csrukf("simulate", "building", "--duration", 10, "--out", tmp_path / "csv") == 0
    params = "--params", tmp_path / "csv/params.yaml"
    replay(tmp_path / "csv", tmp_path / "file", "--set", f"map_file={tmp_path}/csv/map.yaml")
    for frame in ("map", "attic"):
        entries = [
            ("map", START - 2, map_message(MAP, frame)),
            *entries_of(BUILDING, Simulation(BUILDING).run(10)),
        ]
        write_bag(
            tmp_path / frame, "mcap", entries, topics.TYPES | {"map": "nav_msgs/msg/OccupancyGrid"}
        )
    assert "map_trust" in replay(tmp_path / "map", tmp_path / "bag", *params, report=True)["learnt"]
    np.testing.assert_allclose(*(trajectory(tmp_path / n)[1] for n in ("file", "bag")), atol=0.02)
    without = replay(tmp_path / "map", tmp_path / "out", *params, "--set", "map_topic=")
    assert "map_trust" not in without["learnt"]
    assert "map_trust" not in replay(tmp_path / "attic", tmp_path / "out", *params)["learnt"]
    assert "the map is in the frame 'attic'" in capsys.readouterr().err
