"""Tables as scripts and serial monitors leave them."""

from math import cos, degrees, sin
from random import Random

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.tracking.events import Imu, Odometry, RangeEpoch
from support.saved import ENCODED, written

ROWS = [(tenth / 10, f"A{k}", 3.25 + k) for tenth in range(1, 9) for k in range(3)]
BY_NUMBER = {"stamp": "1", "anchor_id": "2", "range": "3"}
LAYOUTS = {
    "units in cells": (
        "time,id,distance\n",
        lambda t, a, r: f"{t * 1e3:.0f} ms, {a}, {r * 1e3:.0f} mm",
        {},
    ),
    "units with no space": (
        "time;id;distance\n",
        lambda t, a, r: f"{t}s;{a};{r}m".replace(".", ","),
        {},
    ),
    "python lists": ("['time', 'id', 'range']\n", lambda *row: str(list(row)), {}),
    "units that differ": (
        "time,id,distance\n",
        lambda t, a, r: f"{t} s,{a},{r} m" if r > 4 else f"{t * 1e3:.0f} ms,{a},{r * 100} cm",
        {},
    ),
    "numpy's scalars": ("", lambda t, a, r: f"[np.float64({t}), '{a}', {r}],", BY_NUMBER),
    "python bytes": ("b'time,id,range\\r\\n'\n", lambda t, a, r: rf"b'{t},{a},{r}\r\n'", {}),
    "a time and a space": ("id,range\n", lambda t, a, r: f"00:00:0{t:.3f} {a},{r}", {}),
    "python's logging": (
        "id;range\n",
        lambda t, a, r: f"1970-01-01 00:00:00,{t * 1e3:.0f} - {a};{r}",
        {},
    ),
    "a row of dashes for units": ("time,id,range\n-,-,-\n", lambda t, a, r: f"{t},{a},{r}", {}),
    "a zone after the time": (
        "time,id,range\n",
        lambda t, a, r: f"1970-01-01 00:00:0{t} UTC,{a},{r}",
        {},
    ),
    "python tuples": ("", lambda *row: str(row), BY_NUMBER),
    "a logger's time": ("[0.05] id,range\n", lambda t, a, r: f"[{t:.3f}] {a},{r}", {}),
    "a serial monitor's": ("", lambda t, a, r: f"00:00:0{t:.3f} -> {a} {r}", BY_NUMBER),
}


def table(header, write):
    return header + "".join(f"{write(*row)}\n" for row in ROWS)


def events(path, kind, **settings):
    recording = read_csv_folder(path, NodeSettings(input=InputSettings(**settings)))
    return [each for each in recording.events(lambda _: None) if isinstance(each, kind)], recording


def rows_of(folder, content, **settings):
    epochs, recording = events(written(folder, "ranges.csv", content), RangeEpoch, **settings)
    rows = [(e.stamp / 1e9, r.anchor_id, round(r.range, 6)) for e in epochs for r in e.ranges]
    return rows, recording.findings()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_encoding(tmp_path, layout):
    header, write, settings = LAYOUTS[layout]
    for form, save in ENCODED.items():
        assert rows_of(tmp_path, save(table(header, write)), **settings) == (ROWS, {}), form


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(3))
def test_a_broken_table_is_read_or_refused_but_never_crashes(tmp_path, layout, seed):
    (header, write, settings), random = LAYOUTS[layout], Random(seed)
    whole, outcomes = table(header, write), []
    for _ in range(30):
        at, junk = random.randrange(len(whole)), random.choice([*"\n\"'[](,; m", " -> ", "9" * 99])
        try:
            outcomes.append(
                len(rows_of(tmp_path, whole[:at] + junk + whole[at + 2 :], **settings)[0])
            )
        except CsrukfError as error:
            outcomes.append("ranges.csv" in str(error))
    assert all(outcomes)


def test_units_in_the_cells_of_anchors_and_one_that_does_not_fit(tmp_path):
    anchors = written(tmp_path, "anchors.csv", "id,x,y\nA0,150 cm,0\nA1,0.2\xa0m,300 cm\n")
    assert read_anchors(anchors) == {"A0": (1.5, 0, 0), "A1": (0.2, 3, 0)}
    with pytest.raises(CsrukfError, match=r"is in m, but its cells are in mm"):
        rows_of(tmp_path, table("time,id,range (m)\n", lambda t, a, r: f"{t},{a},{r:.0f} mm"))
    with pytest.raises(CsrukfError, match="line 26: distance '9 ms' is not a number"):
        rows_of(tmp_path, table(*LAYOUTS["units in cells"][:2]) + "900 ms, A0, 9 ms\n")


@pytest.mark.parametrize("end", ["0.9", "0.9,", "0.9,A0,", "0.9,A0,1", "0.9,A0,13.", "0.9,A0,13.2"])
def test_a_last_line_that_was_cut_off_is_named_and_left_out(tmp_path, end):
    whole = table("time,anchor_id,range\n", lambda *row: ",".join(map(str, row)))
    rows, findings = rows_of(tmp_path, whole + end)
    assert rows == ROWS
    assert "line 26: the last line is cut off" in findings["cut_ranges"]
    assert rows_of(tmp_path, whole + "0.9,A0,13.25") == ([*ROWS, (0.9, "A0", 13.25)], {})


@pytest.mark.parametrize(
    "text",
    [
        "time,x,y,yaw\n0,5,1,0\n1,6,1,1.5708\n",
        "t,x,y,qx,qy,qz,qw\n0,5,1,0,0,0,1\n1,6,1,0,0,.7071,.7071\n",
        "0 5 1 0 0 0 0 1\n1 6 1 0 0 0 .7071 .7071\n2 7 1",
        "t,odom_x,odom_y,odom_yaw\n0,5,1,0°\n1,6,1,90°\n",
    ],
)
def test_odometry_as_poses(tmp_path, text):
    written(tmp_path, "ranges.csv", "time,anchor_id,range\n0.1,A0,3\n")
    written(tmp_path, "odometry.csv", text)
    poses = [(each.x, each.y, each.yaw) for each in events(tmp_path, Odometry)[0]]
    assert poses == [(5, 1, 0), pytest.approx((6, 1, 1.5708), abs=1e-4)]
    written(tmp_path, "odometry.csv", "time,x,y\n0,5,1\n1,6,1\n")
    with pytest.raises(CsrukfError, match="lacks the column yaw"):
        events(tmp_path, Odometry)


def test_a_yaw_in_degrees_is_refused_and_one_of_several_turns_is_not(tmp_path):
    def circling(heading, yaw_of):
        turned = [step / 10 for step in range(200)]
        rows = "".join(f"{a},{sin(a)},{-cos(a)},{yaw_of(a)}\n" for a in turned)
        written(tmp_path, "odometry.csv", f"time,x,y,{heading}\n{rows}")
        return events(tmp_path, Odometry)[0][-1].yaw

    written(tmp_path, "ranges.csv", "time,anchor_id,range\n0.1,A0,3\n")
    assert circling("yaw", float) == pytest.approx(circling("yaw (deg)", degrees))
    with pytest.raises(CsrukfError, match=r"yaw is in degrees: name the column yaw \(deg\)"):
        circling("yaw", degrees)


def test_an_imu_file_with_rates_alone(tmp_path):
    written(tmp_path, "ranges.csv", "time,anchor_id,range\n0.1,A0,3\n")
    written(tmp_path, "imu.csv", "time,gx,gy,gz\n1,0.1,0.2,0.3\n")
    assert events(tmp_path, Imu)[0] == [Imu(10**9, 0, 0, 0, 0, 0, 0.3, 10**9)]
