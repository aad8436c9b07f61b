from contextlib import ExitStack

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.configuration.settings import PRESETS, InputSettings
from csrukf_ros.inputs.messages.detection import fitting_preset
from csrukf_ros.inputs.messages.layouts import completed
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.simulation.bag_export import write_bag
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.tally import Tally
from support.drivers import (
    ANCHORS,
    ROS1_EXAMPLES,
    ROS2_EXAMPLES,
    Example,
    definitions,
    read_example,
)

BY_PRESET = {example.preset: example for example in ROS2_EXAMPLES}


def through_a_bag(folder, example):
    storage = "ros1" if example in ROS1_EXAMPLES else "mcap"
    entries = [("ranges", 10 + order, fields) for order, fields in enumerate(example.messages)]
    path = folder / ("in.bag" if storage == "ros1" else "in")
    write_bag(path, storage, entries, {"ranges": example.type}, definitions())
    with ExitStack() as stack:
        return [
            message for _, _, message in Bag(path, [], stack, pytest.fail).messages({"/ranges"})
        ]


def first_range(folder, preset_of_message, **settings):
    message = through_a_bag(folder, BY_PRESET[preset_of_message])[-1]
    mapping = RangeMapping(completed(InputSettings(**settings)), AnchorMap(ANCHORS), "ranges", 0)
    return mapping.epoch(message, 42).ranges[0]


@pytest.mark.parametrize("example", ROS2_EXAMPLES + ROS1_EXAMPLES, ids=lambda each: each.preset)
def test_each_preset_reads_its_drivers_layout(tmp_path, example):
    assert read_example(example, through_a_bag(tmp_path, example)) == example.expected


def test_no_preset_is_untested():
    assert {example.preset for example in ROS2_EXAMPLES + ROS1_EXAMPLES} == set(PRESETS)


@pytest.mark.parametrize("example", ROS2_EXAMPLES + ROS1_EXAMPLES, ids=lambda each: each.preset)
def test_each_preset_is_found_from_its_messages(tmp_path, example):
    given, messages = InputSettings(**example.settings), through_a_bag(tmp_path, example)
    topic = given.topic or "radio"
    assert (
        fitting_preset(given, AnchorMap(ANCHORS), topic, example.type, messages) == example.preset
    )


def test_a_renamed_message_is_known_by_its_fields_unless_they_leave_its_unit_open(tmp_path):
    def found(preset):
        (tmp_path / preset).mkdir()
        messages = through_a_bag(tmp_path / preset, BY_PRESET[preset])
        return fitting_preset(InputSettings(), AnchorMap(ANCHORS), "radio", "a/msg/Mine", messages)

    assert (found("dwm1001"), found("gtec")) == ("dwm1001", None)


def read(folder, kind, messages, drops=None, **settings):
    example = Example("", f"uwb_driver_layouts/msg/{kind}", messages, {})
    layout = completed(InputSettings(**settings))
    mapping = RangeMapping(layout, AnchorMap(ANCHORS), "ranges", 0, drops)
    epochs = [mapping.epoch(message, 42) for message in through_a_bag(folder, example)]
    return [each[:2] for epoch in epochs if epoch for each in epoch.ranges]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"ranges": ["d1", "d2"]}, [("1", 4.0), ("2", 5.0)]),
        ({"ranges": ["d0", "d2"], "anchor_ids": ["dcae", "1"]}, [("dcae", 3.0), ("1", 5.0)]),
    ],
)
def test_one_field_an_anchor(tmp_path, settings, expected):
    assert read(tmp_path, "HomeMade", [{"d0": 3.0, "d1": 4.0, "d2": 5.0}], **settings) == expected


def test_fields_whose_numbers_may_be_off_by_one_are_refused(tmp_path):
    with pytest.raises(CsrukfError, match=r"list them in input\.anchor_ids"):
        read(tmp_path, "HomeMade", [{}], ranges=["d0", "d1", "d2"])


def test_parallel_arrays_of_unequal_lengths_are_refused(tmp_path):
    message = {"destination_id": [1], "distance": [3.0, 4.0]}
    with pytest.raises(CsrukfError, match="anchor_id has 1 values for 2 ranges"):
        read(tmp_path, "UwbData", [message], anchor_id="destination_id", range="distance")


@pytest.mark.parametrize(("only", "kept"), [("", [1, 2]), ("role=1", [2]), ("none", [1, 2, 3])])
def test_a_filter_counts_what_it_leaves_out_and_can_be_cleared(tmp_path, only, kept):
    nodes, drops = [{"role": role, "id": role + 1, "dis": 3.0} for role in range(3)], Tally()
    settings = {"preset": "nooploop_nodeframe3", "only": only}
    found = read(tmp_path, "LinktrackNodeframe3", [{"nodes": nodes}], drops, **settings)
    assert ([anchor for anchor, _ in found], drops.counts["left_out"]) == (kept, 3 - len(kept))


def test_powers_are_read(tmp_path):
    found = first_range(tmp_path, "nooploop_nodeframe3", preset="nooploop_nodeframe3")
    assert (found.rx_power, found.fp_power) == (-80, -88)


def test_a_variance_becomes_a_deviation_in_metres(tmp_path):
    assert first_range(tmp_path, "mrs", preset="mrs", unit="cm").std_dev == pytest.approx(0.002)


def test_a_path_may_index_a_list(tmp_path):
    found = first_range(tmp_path, "mrs", anchor_id="ranges[1].id", range="ranges[1].range.range")
    assert found[:2] == (2, 4.25)


@pytest.mark.parametrize(
    ("settings", "answer"),
    [
        ({"range": "distance"}, "no field 'distance'; its fields are: id, range, variance"),
        ({"range": "range"}, "not a number; its fields are: header, radiation_type"),
        ({"items": "nodes"}, "no field 'nodes'; its fields are: header, ranges"),
        ({"items": "header"}, "not a list"),
        ({"stamp": "header.frame_id"}, "neither a Time nor float seconds"),
        ({"tag": "3"}, "input.tag_id must give"),
        ({"only": "role"}, "must look like role=1"),
    ],
)
def test_a_wrong_path_is_answered_with_what_the_type_has(tmp_path, settings, answer):
    with pytest.raises(CsrukfError, match=answer):
        first_range(tmp_path, "mrs", preset="mrs", **settings)
