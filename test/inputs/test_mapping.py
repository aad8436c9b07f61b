from contextlib import ExitStack

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.mapping import RangeMapping, completed
from csrukf_ros.inputs.settings import PRESETS, InputSettings
from csrukf_ros.simulation.bag_export import write_bag
from csrukf_ros.tracking.admission.anchors import AnchorMap
from support.drivers import ANCHORS, ROS1_EXAMPLES, ROS2_EXAMPLES, definitions, read_example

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
