"""Ranges, anchors and truth in the layouts that other tools export."""

import csv
import io
import re

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.files.times import form_of, parser
from csrukf_ros.inputs.messages.naming import anchors_of_fields
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.tracking.admission.anchors import AnchorMap
from support.saved import ENCODED, written

ANCHORS = AnchorMap({"A0": (0, 0), "A1": (5, 0), "131": (0, 5)})
EXPECTED = [(0.1, "A0", 3.25), (0.1, "A1", 4.5), (0.2, "A0", 3.5), (0.2, "131", 6.0)]
ROWS = "0.1,A0,3.25\n0.1,A1,4.5\n0.2,A0,3.5\n0.2,131,6\n"
SMALL_UNITS = "100,A0,3250\n100,A1,4500\n200,A0,3500\n200,131,6000\n"
WIDE = "0.1,3.25,4.5,\n0.2,3.5,0,6\n"
IDS = ["A0", "A1", "131"]
NS = ROWS.replace("0.1,", "100000000,").replace("0.2,", "200000000,")

LAYOUTS = {
    "usual headings": ("Timestamp,ID,Distance\n" + ROWS, {}),
    "camel case": ("timeStamp,anchorId,rawDistance\n" + ROWS, {}),
    "units in brackets": ("t [ms],anchor,range (mm)\n" + SMALL_UNITS, {}),
    "units as endings": ("millis,beacon_id,dist_mm\n" + SMALL_UNITS, {}),
    "units in a row": ("time,anchor_id,range\nms,,mm\n" + SMALL_UNITS, {}),
    "units as settings": (
        "time,anchor_id,range\n" + SMALL_UNITS,
        {"unit": "mm", "time_unit": "ms"},
    ),
    "headings before settings": ("time (s),id,range_m\n" + ROWS, {"unit": "mm", "time_unit": "ms"}),
    "named columns": (
        "when,who,how far\n" + ROWS,
        {"stamp": "when", "anchor_id": "who", "range": "how far"},
    ),
    "no header": (ROWS, {"stamp": "1", "anchor_id": "2", "range": "3"}),
    "no times": (re.sub(r"(?m)^[^,]*,", "", "t,id,range\n" + ROWS), {"rate": 10}),
    "float ids": ("time,id,range\n" + ROWS.replace("131", "131.0"), {}),
    "dates": ("date_time,id,range\n" + re.sub(r"(?m)^0", "1970-01-01T00:00:00", ROWS), {}),
    "seconds and nanoseconds": ("sec,nanosec,id,range\n" + re.sub("(?m)^(?=.)", "0,", NS), {}),
    "a column an anchor": ("time,A0,A1,131\n" + WIDE, {}),
    "named for anchors": ("time,dist_A0 (m),A1_range,range_131\n" + WIDE, {}),
    "numbered": ("time,d0,d1,d2\n" + WIDE, {"anchor_ids": IDS}),
    "listed": (WIDE, {"stamp": "1", "ranges": ["2", "3", "4"], "anchor_ids": IDS}),
    "wide with no times": ("A0,A1,131\n3.25,4.5,\n3.5,0,6\n", {"rate": 10}),
    "pairs": ("time,id1,dist1,id2,dist2\n0.1,A0,3.25,A1,4.5\n0.2,A0,3.5,131,6\n", {}),
    "lists in cells": (
        'time,id,distance\n0.1,"(A0, A1)","(3.25, 4.5)"\n0.2,"[A0, 131]","[3.5, 6]"\n',
        {},
    ),
    "rostopic": ("%time,field.id,field.distance\n" + NS, {}),
    "rostopic with a header": (
        "%time,field.header.stamp,field.id,field.range,field.max_range\n"
        + re.sub("(?m)^(.+)$", r"900000000,\1,50", NS),
        {},
    ),
    "plotjuggler": (
        "__time,/odom/twist/linear/x,/uwb/A0/max_range,/uwb/A0/range,/uwb/A1/range,/uwb/131/range\n"
        "0.05,1,,,,\n0.1,,50,3.25,4.5,\n0.2,,50,3.5,,\n0.2,,,,,6\n",
        {},
    ),
    "plotjuggler's array": (
        "__time,/uwb/dis_arr[0],/uwb/dis_arr[1],/uwb/dis_arr[2]\n" + WIDE,
        {"anchor_ids": IDS},
    ),
    "plotjuggler's numbers": ("__time,/A0/data,/A1/data,/131/data\n" + WIDE, {}),
    "one of two tags": (
        "time,id,range,tag\n" + ROWS.replace("\n", ",7\n") + "0.2,A1,9,8\n",
        {"tag": "7"},
    ),
    "a driver's paths": (
        "time,anchor_id,range\n" + ROWS,
        {"items": "nodes", "anchor_id": "id", "range": "distance.value", "unit": "mm"},
    ),
    "a driver's preset": ("time,anchor_id,range\n" + ROWS, {"preset": "gtec"}),
    "its preset's unit": (
        "%time,field.anchorId,field.range\n" + re.sub("(?m)^([12]00)", r"\g<1>000000", SMALL_UNITS),
        {"preset": "gtec"},
    ),
}


def resaved(text, delimiter=",", change=lambda cell: cell, **options):
    out = io.StringIO()
    rows = ([change(cell) for cell in row] for row in csv.reader(text.splitlines()))
    csv.writer(out, delimiter=delimiter, **options).writerows(rows)
    return out.getvalue().encode()


SAVED = ENCODED | {
    "decimal commas": lambda text: resaved(
        text, ";", lambda c: re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", c).replace("131,0", "131")
    ),
    "tabs": lambda text: resaved(text, "\t"),
    "all quoted": lambda text: resaved(text, quoting=csv.QUOTE_ALL),
    "upper-case header": lambda text: re.sub(r"^.*", lambda m: m[0].upper(), text).encode(),
    "title": lambda text: f"Monday's drive\n\n{text}".encode(),
    "spare cells": lambda text: (text.replace("\n", ",,\n") + ",,,,,\n").encode(),
}


def recording(folder, content, say=lambda _: None, **settings):
    given = NodeSettings(input=InputSettings(**settings))
    return read_csv_folder(written(folder, "log.csv", content), given, ANCHORS, say=say)


def ranges(folder, content, **settings):
    return [
        (epoch.stamp / 1e9, ANCHORS.find(each.anchor_id).name, round(each.range, 9))
        for epoch in recording(folder, content, **settings).events(lambda _: None)
        for each in epoch.ranges
    ]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_however_it_was_saved(tmp_path, layout):
    text, settings = LAYOUTS[layout]
    for form, save in SAVED.items():
        assert ranges(tmp_path, save(text), **settings) == EXPECTED, form


def test_columns_between_spaces_among_rows_of_another_kind(tmp_path):
    text = re.sub("(?m)^(.+)$", r"range2 \1\nodom 0.15 1 2 3 4", ROWS).replace(",", "  ")
    settings = {"stamp": "2", "anchor_id": "3", "range": "4", "only": "1=range2"}
    assert ranges(tmp_path, text, **settings) == EXPECTED
    assert recording(tmp_path, text, **settings).drops().counts == {"left_out": 4}


@pytest.mark.parametrize(
    "text",
    [
        "%time,field.id,field.nodes0.id,field.nodes0.dis,field.nodes1.id,field.nodes1.dis,field.volts\n"
        "100000000,7,A0,3.25,A1,4.5,5\n200000000,7,A0,3.5,5\n300000000,7,A0,1,A1,2,131,3,5\n",
        "%time,field.id0,field.id1,field.distance0,field.distance1\n"
        "100000000,A0,A1,3.25,4.5\n200000000,A0,3.5\n300000000,A0,A1,131,1,2,3\n",
    ],
)
def test_rostopics_arrays_may_change_their_length(tmp_path, text):
    last = [(0.3, "A0", 1), (0.3, "A1", 2), (0.3, "131", 3)]
    assert ranges(tmp_path, text) == EXPECTED[:3] + last


def test_it_says_how_it_read_the_file(tmp_path):
    said = []
    recording(tmp_path, LAYOUTS["units as endings"][0], said.append)
    how = "4 ranges; time from millis (ms), range from dist_mm (mm), anchor_id from beacon_id"
    assert said == [f"{tmp_path / 'log.csv'}: {how}"]


def test_our_own_table_still_ignores_other_columns(tmp_path):
    text = "time,anchor_id,range,range_mm,time_ms,los,tag,id\n" + ROWS.replace(
        "\n", ",1,2,maybe,,9\n"
    )
    assert ranges(tmp_path, text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "settings", "answer"),
    [
        (ROWS, {}, "no header .* input.stamp, input.anchor_id and input.range"),
        ("when,id,range\n" + ROWS, {}, "lacks the column time.*input.stamp.*input.rate"),
        ("time,who,range\n" + ROWS, {}, "lacks the column anchor_id; it has time, who, range"),
        ("time,id,far\n" + ROWS, {"range": "near"}, "the column near, which input.range names"),
        ("time,id,range_mm,range_cm\n0.1,A0,1,2\n", {}, "two columns named range"),
        ("time,d1,d2,d3\n" + WIDE, {}, "unclear which .* input.anchor_ids"),
        (WIDE, {"stamp": "1", "ranges": ["2", "3"]}, "set input.anchor_ids"),
        ("time,id,range\n112410000000,A0,1\n112611000000,A0,1\n", {}, "time_unit, probably to ns"),
        ("time,id,range\n01/02/2024 10:00:00,A0,1\n", {}, "line 2: .* day or the month first"),
        ("time_ns,id,range\n" + "1.73E+18,A0,1\n" * 9, {}, "too many ranges share each time"),
        ("time id range\n0.1 A0 1\n0.2 1\n", {}, "line 3: 2 fields, but the header has 3"),
        ('time,id,range\n0.1,"(A0, A1)","(1,)"\n', {}, "line 2: its lists are of different"),
        ("time,id,range,tag\n0.1,A0,1,7\n", {"tag": "8"}, "no range is left: input.tag is 8"),
        ("time,id,range\ns,,yards\n" + ROWS, {}, "range is in yards, which is none of m"),
        ("__time,/A0/range,/A1/range\n0.1,3,\n#DIV/0!,,4\n", {}, "line 3: __time '#DIV/0!'"),
        ("PK\x03\x04", {}, "zip or xlsx file"),
    ],
)
def test_an_error_names_the_setting_that_helps(tmp_path, text, settings, answer):
    with pytest.raises(CsrukfError, match=answer):
        ranges(tmp_path, text, **settings)


def test_numbered_columns_are_matched_only_where_they_cannot_be_off_by_one():
    anchors = AnchorMap({f"A{number}": (number, number % 2) for number in range(4)})
    assert anchors_of_fields(["d0", "d1", "d2"], [], anchors) == ["A0", "A1", "A2"]
    with pytest.raises(CsrukfError, match=r"list them in input\.anchor_ids"):
        anchors_of_fields(["d1", "d2", "d3"], [], anchors)


@pytest.mark.parametrize(
    ("times", "settings", "named"),
    [
        ("100 200 300 400", {}, "probably to ms"),
        ("100000 200000 300000 400000", {}, "probably to us"),
        ("100 200 300 400", {"time_unit": "s"}, ""),
        ("1 2 3 4", {}, ""),
        ("1700000000 1700000060 1700000120", {}, ""),
        ("1 1 2 2 3 3", {}, "2 ranges at one time"),
    ],
)
def test_times_that_may_not_be_seconds_are_named(tmp_path, times, settings, named):
    text = "time,id,range\n" + "".join(f"{time},A0,3\n" for time in times.split())
    said = "".join(recording(tmp_path, text, **settings).findings().values())
    assert named in said
    assert bool(said) == bool(named)


@pytest.mark.parametrize(
    "text",
    [
        "1711893909.25",
        "1711893909250",
        "1711893909250000",
        "1.71189390925e+18",
        "2024-03-31 14:05:09.25",
        "2024-03-31T16:05:09,250+02:00",
        "2024-03-31T10:35:09.25-0330",
        "2024/03/31/14:05:09.250000",
        "31.03.2024 2:05:09.25 PM",
        "2024-03-31T14:05:09.250000000UTC",
    ],
)
def test_one_moment_in_each_form(text):
    assert parser(form_of([text], ""))(text) == 1_711_893_909_250_000_000


def test_times_of_day_go_on_past_midnight(tmp_path):
    found = ranges(tmp_path, "time,id,range\n23:59:59.9,A0,1\n00:00:00.1,A0,2\n")
    assert found == [(86399.9, "A0", 1), (86400.1, "A0", 2)]


def test_several_tags_that_pass_for_one_are_named(tmp_path):
    found = recording(tmp_path, LAYOUTS["one of two tags"][0]).findings()
    assert "tags 7, 8 are taken as one tag's: set role to tags" in found["mixed_tags"]
    assert "choose one with input.tag" in found["mixed_tags"]


def test_rows_may_carry_their_anchors(tmp_path):
    path = written(tmp_path, "log.txt", "".join(f"{t} 3 1.5 2 A0\n{t} 4 0 7 A1\n" for t in (1, 2)))
    given = InputSettings(stamp="1", range="2", anchor_id="5", anchor_position=("3", "4"))
    found = read_csv_folder(path, NodeSettings(input=given)).anchors
    assert found == {"A0": (1.5, 2, 0), "A1": (0, 7, 0)}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ID,isAnchor,X,Y,Z\nA0,1,1.5,0,2\n0090,1,4,3,2\n", {}),
        ("name,pos_x (mm),pos_y,pos_z\nA0,1500,0,2000\n0090,4000,3000,2000\n", {}),
        ("anchor,x,y,z\n,cm,cm,cm\nA0,150,0,200\n0090,400,300,200\n", {}),
        ("id,x,y,z\nA0,150,0,200\n0090,400,300,200\n", {"unit": "cm"}),
        ("A0,1.5,0,2\n0090,4,3,2\n", {}),
        ("x,y,z\n1.5,0,2\n4,3,2\n", {"ids": ["A0", "0090"]}),
    ],
)
def test_anchor_lists(tmp_path, text, options):
    for form, save in SAVED.items():
        found = read_anchors(written(tmp_path, "anchors.csv", save(text)), **options)
        assert found == {"A0": (1.5, 0, 2), "0090": (4, 3, 2)}, form


@pytest.mark.parametrize(
    ("ids", "expected"),
    [(["1", "4"], {"1": (0, 2), "4": (3, 2)}), (["a", "b"], {"a": (1, 0), "b": (4, 3)})],
)
def test_the_listed_ids_tell_whether_three_numbers_begin_with_one(tmp_path, ids, expected):
    found = read_anchors(written(tmp_path, "anchors.csv", "1,0,2\n4,3,2\n"), ids=ids)
    assert {name: place[:2] for name, place in found.items()} == expected


@pytest.mark.parametrize("text", ["x,y,z\n1,0,2\n4,3,2\n", "1,0,2\n4,3,2\n"])
def test_anchors_without_ids_are_not_numbered_by_guess(tmp_path, text):
    with pytest.raises(CsrukfError, match=r"input\.anchor_ids"):
        read_anchors(written(tmp_path, "anchors.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "timestamp_ms,X (mm),Y (mm),yaw_deg\n1000,1500,-2000,180\n2000,3000,0,0\n",
        "t,gt_x,gt_y,theta\ns,cm,cm,degrees\n1,150,-200,180\n2,300,0,0\n",
        "%time,field.header.stamp,field.pose.position.x,field.pose.position.y,"
        + ",".join(f"field.pose.orientation.{axis}" for axis in "xyzw")
        + "\n5,1000000000,1.5,-2,0,0,1,0\n6,2000000000,3,0,0,0,0,1\n",
        "__time,/gt/pose/orientation/yaw,/gt/pose/position/x,/gt/pose/position/y,/gt/linear/x\n"
        "1,3.14159265359,1.5,-2,9\n1.5,,,,9\n2,0,3,0,9\n",
    ],
)
def test_truth_files(tmp_path, text):
    for form, save in SAVED.items():
        truth = read_trajectory(written(tmp_path, "truth.csv", save(text)))
        assert truth.stamps.tolist() == [10**9, 2 * 10**9], form
        np.testing.assert_allclose(truth.poses[:, :3], [[1.5, -2, np.pi], [3, 0, 0]], err_msg=form)


def test_odometry_and_an_imu_in_other_units(tmp_path):
    written(tmp_path, "ranges.csv", "time,anchor_id,range\n" + ROWS)
    written(
        tmp_path,
        "odometry.csv",
        "t_ms,vx (cm/s),vy,yaw_rate (deg/s)\n0,0,0,0\n500,100,0,0\n1000,0,0,90\n",
    )
    written(
        tmp_path, "imu.csv", "time,acc_x,acc_y,acc_z (g),gyro_x,gyro_y,gyro_z\n2,0,0,1,0,0,0.5\n"
    )
    *_, odometry, imu = read_csv_folder(tmp_path).events(lambda _: None)
    assert odometry[:4] == pytest.approx((10**9, 0.5, 0, np.pi / 4))
    assert imu[1:7] == (0, 0, 9.80665, 0, 0, 0.5)
