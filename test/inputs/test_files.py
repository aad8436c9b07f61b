import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import format_parameters, read_parameters
from csrukf_ros.inputs.files.times import format_stamp, parse_stamp
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.tracking.events import Range, RangeEpoch
from support.saved import ENCODED, written

T0, T1 = 1_734_501_485_500_326_601, 1_734_501_485_600_000_000
RANGES = "time,anchor_id,range,nlos\n1734501485.500326601,0090,1.25,0\n1734501485.6,0E15,12.5,1\n"
TRUTH = "time,x,y,yaw\n1734501485.500326601,1.5,-2.25,0\n1734501485.6,3.5,4.0,0\n"
TUM = """# t x y z qx qy qz qw
1734501485.500326601 1.5 -2.25 0 0 0 0 1
1734501485.6 3.5 4.0 0 0 0 0 1
"""
PARAMS = """csrukf:
  ros__parameters:
    epsilon: 2
    anchors:
      0017: [0, 2.5, 1]
      0E15: {x: 1, y: 2}
"""


def rows_reversed(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


TABULAR = ENCODED | {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "upper case": lambda text: text.upper().encode(),
    "title": lambda text: f"Monday's drive\n\n{text}".encode(),
    "unsorted": lambda text: rows_reversed(text).encode(),
    "spare cells": lambda text: (text.replace("\n", ",,\n") + ",,,,,\n").encode(),
}


@pytest.mark.parametrize("form", TABULAR)
def test_ranges_as_people_save_them(tmp_path, form):
    written(tmp_path, "Ranges.CSV", TABULAR[form](RANGES))
    assert list(read_csv_folder(tmp_path).events(lambda _: None)) == [
        RangeEpoch(T0, [Range("0090", 1.25, 0.0)], T0),
        RangeEpoch(T1, [Range("0E15", 12.5, 1.0)], T1),
    ]


@pytest.mark.parametrize("form", TABULAR)
@pytest.mark.parametrize(("name", "text"), [("truth.csv", TRUTH), ("truth.tum", TUM)])
def test_trajectories_as_people_save_them(tmp_path, form, name, text):
    truth = read_trajectory(written(tmp_path, name, TABULAR[form](text)))
    assert truth.stamps.tolist() == [T0, T1]
    assert truth.poses[:, :3].tolist() == [[1.5, -2.25, 0], [3.5, 4, 0]]


@pytest.mark.parametrize("form", ENCODED)
def test_parameters_as_people_save_them(tmp_path, form):
    values = read_parameters(written(tmp_path, "p.yaml", ENCODED[form](PARAMS)))
    settings, anchors = configure(values, pytest.fail)
    assert (settings.epsilon, anchors) == (2, {"0017": (0, 2.5, 1), "0E15": (1, 2, 0)})


@pytest.mark.parametrize(
    ("name", "text", "answer"),
    [
        ("ranges.csv", RANGES.replace("12.5", "far"), "line 3: range 'far' is not a number"),
        ("ranges.csv", RANGES.replace("12.5", "12,5"), "line 3: 5 fields, but the header has 4"),
        ("ranges.csv", RANGES.replace("12.5", '"1,250"'), "line 3: .* thousands or decimals"),
        (
            "ranges.csv",
            RANGES.replace("1734501485.6", "1734501485600000000"),
            "line 3: .* too large",
        ),
        ("ranges.csv", RANGES.replace("1734501485.6", "nan"), "line 3: time 'nan'"),
        (
            "ranges.csv",
            RANGES.replace("range,", "range (ms),"),
            "line 1: range .ms. is in ms, which is none of m, cm",
        ),
        (
            "ranges.csv",
            RANGES.replace("nlos", "range"),
            "line 1: there are two columns named range",
        ),
        ("ranges.csv", RANGES + "1734501486.0", "line 4: anchor_id '' is empty"),
        ("ranges.csv", RANGES.replace("1734501485.6", "#DIV/0!"), "line 3: time '#DIV/0!'"),
        ("anchors.csv", "anchor_id,x,y\n#1,2,0\nTotal,2,0\n", "line 3: 'Total' is a spreadsheet"),
        ("p.yaml", PARAMS + "    base_frame_id:\n", "line 7: base_frame_id must not be empty"),
        ("ranges.csv", "", "line 1: the file is empty"),
        ("anchors.csv", "anchor_id,x,y\na,0,0\na,1,0\n", "line 3: anchor a already has"),
        ("anchors.csv", "anchor_id,x,y\na,0,inf\n", "line 2: y 'inf' is not a finite"),
        ("anchors.csv", "anchor_id,x,y,z\na,0,0,inf\n", "line 2: z is missing or not finite"),
        ("anchors.csv", "anchor_id,x,y,z\na,0,0,2\nb,1,0,\n", "line 3: z is missing"),
        ("truth.tum", TUM.replace(" 4.0 ", " "), "line 3: 7 fields"),
        (
            "p.yaml",
            PARAMS.replace("epsilon: 2", "epsilon: 2,5"),
            "line 3: epsilon must be a finite",
        ),
        ("p.yaml", PARAMS.replace("2.5, 1", "2,5"), "line 5: .*decimal commas"),
        ("p.yaml", PARAMS.replace("x: 1,", "x: 1,5,"), "line 6: anchors.0E15.5 must be"),
        ("p.yaml", PARAMS.replace(", y: 2", ""), "line 6: anchors.0E15 has no y"),
        ("p.yaml", PARAMS + "    epsilon: 1\n", "line 7: epsilon is given twice"),
        ("p.yaml", PARAMS.replace("    epsilon", "\tepsilon"), "line 3: found character"),
        ("p.yaml", "anchors:\n  a: [0, 0]\n", "line 1: expected a node name"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(tmp_path, name, text, answer):
    readers = {
        "ranges.csv": lambda path: read_csv_folder(path.parent),
        "anchors.csv": read_anchors,
        "truth.tum": read_trajectory,
        "p.yaml": read_parameters,
    }
    with pytest.raises(CsrukfError, match=f"{name}, {answer}"):
        readers[name](written(tmp_path, name, text))


@pytest.mark.parametrize("text", ["1734501485.500326601", "-0.000000001", "0.000000000"])
def test_stamps_lose_no_precision(text):
    assert format_stamp(parse_stamp(text)) == text
    assert parse_stamp("1.734501485500326601e+09") == T0


def test_the_nodes_section_is_picked_from_a_shared_file(tmp_path):
    def section(name, epsilon):
        return f"{name}:\n  ros__parameters:\n    epsilon: {epsilon}\n"

    text = (
        section("amcl", 9) + section("/a/csrukf", 1) + section("/b/csrukf", 2) + section("/**", 4)
    )
    path = written(tmp_path, "p.yaml", text)
    assert [read_parameters(path, space)["epsilon"] for space in ("a", "/b", "c")] == [1, 2, 4]
    with pytest.raises(CsrukfError, match="choose with --namespace"):
        read_parameters(path)


def test_an_anchors_offset_keeps_its_id_and_a_bad_one_is_named_with_its_line(tmp_path):
    text = format_parameters({"range_offsets.0017": 0.25, "range_offsets.Ab": -0.5})
    settings, _ = configure(read_parameters(written(tmp_path, "p.yaml", text)), pytest.fail)
    assert settings.range_offsets == {"0017": 0.25, "Ab": -0.5}
    with pytest.raises(CsrukfError, match=r"line 4: range_offsets\.0017 must be a finite number"):
        read_parameters(written(tmp_path, "p.yaml", text.replace("0.25", "25 cm")))


@pytest.mark.parametrize("name", ["range_offsets", "range_offset.A1"])
def test_offsets_in_another_form_are_pointed_to_the_right_one(name):
    warnings = []
    configure({name: 0.1}, warnings.append)
    assert "range_offsets.<id>" in warnings[0]


def test_written_parameters_read_back(tmp_path):
    values = {"anchors.0017": [1e-7, 2.0, 0.0], "input.tag": "0090", "nlos_topics": ()}
    settings, anchors = configure(
        read_parameters(written(tmp_path, "p.yaml", format_parameters(values))), pytest.fail
    )
    assert (anchors, settings.input.tag, settings.nlos_topics) == (
        {"0017": (1e-7, 2, 0)},
        "0090",
        (),
    )


def test_an_anchors_file_is_found_beside_the_parameter_file(tmp_path):
    written(tmp_path, "site.csv", "anchor_id,x,y\nb,3,4\n")
    values = read_parameters(
        written(tmp_path, "p.yaml", PARAMS + "    anchors_file: site.csv\n    epsilom: 1\n")
    )
    warnings = []
    assert configure(values, warnings.append).anchors["b"] == (3, 4, 0)
    assert warnings == ["ignored: there is no parameter 'epsilom'; did you mean 'epsilon'?"]


def test_truth_is_not_invented_across_a_gap(tmp_path):
    rows = "".join(f"{t},{t},0\n" for t in (0, 1, 2, 3, 20, 21))
    truth = read_trajectory(written(tmp_path, "truth.csv", "time,x,y\n" + rows))
    x = truth.at((np.array([-1, 1.5, 3, 10, 20, 22]) * 1e9).astype(int))[:, 0]
    np.testing.assert_equal(x, [np.nan, 1.5, 3, np.nan, 20, np.nan])


def test_quaternion_columns_are_read_by_name(tmp_path):
    text = "qw,qx,qy,qz,note,time,x,y\n0,0,0,1,a,1,5,6\n0.8775825619,0,0,0.4794255386,b,2,5,6\n"
    poses = read_trajectory(written(tmp_path, "truth.csv", text)).poses[:, :3]
    np.testing.assert_allclose(poses, [[5, 6, np.pi], [5, 6, 1]])
