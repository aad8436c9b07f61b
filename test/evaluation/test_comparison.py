"""Other filters and other systems beside ours, and references that do not match the track."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.evaluation import figures
from csrukf_ros.evaluation.baselines import Ekf, OdometryEkf
from csrukf_ros.evaluation.findings import of_other, of_truth
from csrukf_ros.evaluation.metrics import Score
from csrukf_ros.evaluation.run import run
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.bag_export import entries_of, write_bag
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND, TagMount
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support import kit
from support.commands import csrukf, replay
from support.drives import SEEDS, Drive, distances, rms
from support.floors import write_drive

OPEN = SCENARIOS["open"]


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    assert csrukf("simulate", "room", "--duration", 25, "--out", folder) == 0
    return folder


def another_system(drive, path, shift=0.0, turn=1.0, late=0.0):
    """The truth, moved, at a third of its rate."""
    time, x, y, _ = np.loadtxt(drive / "truth.csv", delimiter=",", skiprows=1)[::3].T
    track = (x + 1j * y) * turn + shift
    table = np.column_stack([time + late, track.real, track.imag])
    np.savetxt(path, table, "%.6f", ",", header="time,x,y", comments="")
    return path


@SEEDS
@pytest.mark.parametrize("mount", [TagMount(0.0, 0.0), TagMount(0.4, 0.2)])
def test_odometry_helps_an_ekf_which_finds_its_heading_and_the_base(mount, seed):
    def pairs(kind):
        driven = Drive(replace(OPEN, mount=mount), seed=seed)
        driven.tracker = kind(OPEN.world.anchors, Settings(), "EKF")
        driven.tracker.process(mount)
        return driven.run(40)[100:]

    with_odometry = pairs(OdometryEkf)
    assert rms(distances(with_odometry)) < min(0.06, 0.9 * rms(distances(pairs(Ekf))))
    assert rms([np.angle(np.exp(1j * (e.yaw - truth.yaw))) for e, truth in with_odometry]) < 0.1


def test_without_odometry_it_is_the_plain_ekf():
    def errors(kind):
        driven = Drive(replace(OPEN, odometry=None))
        driven.tracker = kind(OPEN.world.anchors, Settings(), "Cauchy EKF")
        return distances(driven.run(10))

    assert errors(OdometryEkf) == pytest.approx(errors(Ekf), abs=1e-9)


def test_each_filter_says_what_it_had_and_its_track_is_exported(drive, tmp_path, capsys):
    options = "--compare", "--smooth", "--set", f"map_file={drive / 'map.yaml'}"
    metrics = replay(drive, tmp_path, *options, report=True)
    assert metrics["inputs"] == {
        "robust": "ranges, labels, odometry, map",
        "smoothed": "ranges, labels, odometry, map, later ranges",
        "paper": "ranges, labels",
        **dict.fromkeys(
            ["EKF", "gated EKF", "Huber EKF", "Cauchy EKF"], "ranges, labels, odometry"
        ),
    }
    assert "misleading; had ranges, labels\n" in capsys.readouterr().out
    assert "<td>ranges, labels, odometry, map</td>" in (tmp_path / "report.html").read_text()
    gated, truth = (np.loadtxt(tmp_path / f"{n}.tum") for n in ("compared_gated_ekf", "truth"))
    errors = np.linalg.norm((gated - truth[-len(gated) :])[:, 1:3], axis=1)
    assert rms(errors) == pytest.approx(metrics["compared"]["gated EKF"]["rmse"], abs=1e-5)


def test_every_track_gets_a_line_of_its_own():
    score = Score(*[np.arange(1.0, 4)] * 6)
    (axes,) = figures.cdf_figure({f"filter {k}": score for k in range(10)}).axes
    assert len({(line.get_color(), line.get_linestyle()) for line in axes.lines}) == 10


def test_another_systems_file_is_scored_and_drawn(drive, tmp_path, capsys):
    other = another_system(drive, tmp_path / "amcl.csv", shift=0.1j)
    metrics = replay(drive, tmp_path / "out", "--versus", other, report=True)
    assert metrics["compared"][str(other)]["rmse"] == pytest.approx(0.1, abs=1e-4)
    assert "coverage_95" not in metrics["compared"][str(other)]
    assert metrics["findings"] == {}
    assert "amcl.csv: RMSE 0.100 m" in capsys.readouterr().out
    assert metrics["rmse"] == replay(drive, tmp_path / "alone")["rmse"]


def test_with_no_truth_it_is_still_drawn_and_exported(drive, tmp_path):
    other = another_system(drive, tmp_path / "amcl.csv")
    options = "--anchors", drive / "anchors.csv", "--versus", other
    metrics = replay(drive / "ranges.csv", tmp_path / "out", *options, report=True)
    assert list(metrics["inputs"]) == ["robust", str(other)]
    assert len(list(tmp_path.glob("out/compared_*amcl_csv.*"))) == 2


def test_one_in_another_frame_or_time_is_named_and_each_is_aligned_by_itself(drive, tmp_path):
    turned = another_system(drive, tmp_path / "turned.csv", shift=5.0, turn=1j)
    later = another_system(drive, tmp_path / "later.csv", late=1000.0)
    options = "--versus", turned, "--versus", later
    findings = replay(drive, tmp_path / "out", *options)["findings"]
    assert "another frame" in findings[f"versus {turned}"]
    assert "is left out" in findings[f"versus {later}"]
    aligned = replay(drive, tmp_path / "out", *options, "--align", report=True)
    assert aligned["compared"][str(turned)]["rmse"] < 1e-3


def test_topics_of_a_bag_are_compared_and_not_taken_for_the_odometry(drive, tmp_path, capsys):
    entries = []
    for topic, arrival, fields in entries_of(OPEN, Simulation(OPEN).run(10)):
        if topic != "tf":
            entries.append((topic, arrival, fields))
        if topic == "truth":
            entries.append(
                ("odometry/filtered", arrival, fields | {"pose": {"pose": fields["pose"]}})
            )
    types = {**topics.TYPES, "odometry/filtered": "nav_msgs/msg/Odometry"}
    write_bag(tmp_path / "bag", "mcap", entries, types)
    options = "--params", drive / "params.yaml", "--versus"
    metrics = replay(tmp_path / "bag", tmp_path / "out", *options, "odometry/filtered")
    assert metrics["compared"]["/odometry/filtered"]["rmse"] < 1e-6
    assert "odometry: /odom\n" in capsys.readouterr().out
    assert csrukf("replay", tmp_path / "bag", *options, "amcl", "--out", tmp_path / "out") == 1
    assert "--versus is 'amcl', but the bag has only" in capsys.readouterr().err


def test_tf_is_compared_as_the_bases_pose_in_the_map(drive, tmp_path):
    write_bag(tmp_path / "bag", "mcap", entries_of(OPEN, Simulation(OPEN).run(10), slam=True))
    options = "--params", drive / "params.yaml", "--versus", "/tf"
    assert replay(tmp_path / "bag", tmp_path / "out", *options)["compared"]["/tf"]["rmse"] < 0.01


@pytest.mark.parametrize("form", ["lec", "les", "bag"])
def test_a_dwm1001s_own_position_is_compared(drive, tmp_path, form):
    lines = []
    for moment, heard in kit.drive(10):
        fix = f"{moment.truth.x + 0.15:.2f},{moment.truth.y:.2f},0.10,78"
        line = (
            f"{kit.les(heard)} le_us=2 est[{fix}]"
            if form == "les"
            else f"{kit.lec(heard)},POS,{fix}"
        )
        lines.append((moment.stamp, stamped(moment.stamp, line)))
    log = tmp_path / "kit"
    if form == "bag":
        entries = [("uwb/lines", stamp, {"data": line}) for stamp, line in lines]
        write_bag(log, "mcap", entries, {"uwb/lines": "std_msgs/msg/String"})
    else:
        log.write_text("".join(f"{line}\n" for _, line in lines))
    truth = shutil.copy(drive / "truth.csv", tmp_path)
    compared = replay(log, tmp_path / "out", "--truth", truth)["compared"]
    assert compared["DWM1001"]["rmse"] == pytest.approx(0.15, abs=0.01)


def tracked(scenario, seed, command=None):
    simulation = Simulation(scenario, seed)
    simulation.command = command
    moments = list(simulation.run(30))
    ours = run(Tracker(scenario.world.anchors), (e for moment in moments for e in moment.events))
    return ours, np.array([m.stamp for m in moments]), np.array([m.truth[:2] for m in moments])


def said_of(track, late=0.0, turn=1.0, shift=0.0, is_mirrored=False, is_aligned=False):
    ours, stamps, places = track
    path = places @ (1, -1j if is_mirrored else 1j) * turn + shift
    truth = Trajectory.in_order(stamps + round(late * SECOND), np.c_[path.real, path.imag])
    return of_truth(truth, ours, is_aligned).get("truth_mismatch", "")


@SEEDS
def test_a_truth_on_another_clock_or_in_another_frame_is_named(seed):
    track = tracked(SCENARIOS["walls"], seed)
    for late in (-12.0, -2.6, 1.0, 8.0):
        said = said_of(track, late)
        assert f"another clock, which counts as error: add {-late:.1f} s to --time-offset" in said
    for frame in ({"shift": 0.5}, {"turn": np.exp(0.2j)}, {"turn": -1, "shift": 40}):
        assert "be in another frame, which counts as error: give --align" in said_of(track, **frame)
        assert said_of(track, **frame, is_aligned=True) == ""
    about_five = r"add -(4\.9|5\.0|5\.1) s to --time-offset"
    assert re.search(rf"{about_five}, and give --align", said_of(track, 5.0, 1j))
    assert re.search(rf"{about_five}\.", said_of(track, 5.0, 1j, is_aligned=True))
    assert "mirror image" in said_of(track, is_mirrored=True)


@SEEDS
@pytest.mark.parametrize("command", [None, (0.0, 0.0)], ids=["driving", "at rest"])
def test_the_trackers_own_error_is_not_blamed_on_the_truth(command, seed):
    track = tracked(replace(SCENARIOS["building"], odometry=None), seed, command)
    assert said_of(track) == said_of(track, late=0.2) == ""


@pytest.mark.parametrize("metres", [2.5, 8.0, 154.6])
def test_nor_is_a_track_that_an_antenna_delay_has_led_astray(tmp_path, metres):
    scenario = SCENARIOS["room"]
    scenario = replace(scenario, radio=replace(scenario.radio, offset=metres))
    drive = write_drive(tmp_path / "drive", scenario, Simulation(scenario).run(30))
    assert "truth_mismatch" not in replay(drive, tmp_path / "out")["findings"]


def test_another_track_in_millimetres_is_named():
    ours, stamps, places = tracked(SCENARIOS["open"], 0)
    said = of_other("amcl", Trajectory.in_order(stamps, 1000 * places), ours, False)
    assert "x (mm)" in said["versus amcl"]


def test_ids_that_the_font_cannot_draw_still_differ():
    assert [figures.literal(name) for name in ("门1", "窗1", "Tür")] == [
        "<95E8>1",
        "<7A97>1",
        "Tür",
    ]
