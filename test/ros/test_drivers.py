import pytest
from sensor_msgs.msg import Range
from std_msgs.msg import Float32MultiArray

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.ros.range_topics import message_class
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.drivers import ROS2_EXAMPLES, read_example
from support.drives import shuffled_by_topic
from support.graph import pose_of

# All five metres from (3, 4).
SITE = {"anchors.1": [0, 0], "anchors.2": [6, 0], "anchors.0E15": [3, 9]}
IDS = [1, 2, 0x0E15]


def assert_finds_the_tag(graph, send):
    before = graph.now()
    place = pytest.approx((3, 4), abs=0.02)
    graph.until(lambda: len(graph.poses) >= 3 and pose_of(graph.poses[-1])[:2] == place, send)
    assert before < stamp_of(graph.poses[-1].header.stamp) < graph.now()  # the time of arrival


@pytest.mark.foreign_interfaces
@pytest.mark.parametrize("example", ROS2_EXAMPLES, ids=lambda each: each.preset)
def test_each_preset_reads_its_generated_type(example):
    kind = message_class(example.type)
    assert (
        read_example(example, [filled(kind(), fields) for fields in example.messages])
        == example.expected
    )


@pytest.mark.foreign_interfaces
def test_a_list_of_ranges_whose_type_is_found_from_the_topic(graph):
    graph.start_node(SITE | {"input.preset": "dwm1001", "input.topic": "radio"}, None)
    kind = message_class("uwb_driver_layouts/msg/UWBMeas")
    fields = {"measurements": [{"id": f"{each:04X}", "dist": 5.0} for each in IDS]}
    assert_finds_the_tag(graph, lambda: graph.send("radio", fields, kind))


@pytest.mark.foreign_interfaces
def test_one_range_a_message_in_millimetres_from_one_of_two_tags(graph):
    graph.start_node(SITE | {"input.preset": "gtec", "input.topic": "radio", "input.tag": 7}, None)
    kind = message_class("uwb_driver_layouts/msg/Ranging")

    def send():
        for anchor in IDS:
            graph.send("radio", {"anchor_id": anchor, "tag_id": 7, "range": 5000}, kind)
            graph.send("radio", {"anchor_id": anchor, "tag_id": 8, "range": 4900}, kind)

    assert_finds_the_tag(graph, send)


def test_an_array_by_slot_in_centimetres(graph):
    layout = {"input.type": "std_msgs/Float32MultiArray", "input.items": "data", "input.unit": "cm"}
    graph.start_node(SITE | layout | {"input.anchor_ids": ["0E15", "1", "spare", "2"]}, None)
    fields = {"data": [500.0, 500.0, 0.0, 500.0]}
    assert_finds_the_tag(graph, lambda: graph.send("uwb/ranges", fields, Float32MultiArray))


def test_one_topic_an_anchor(graph):
    names = ["uwb/range_1", "uwb/anchor2", "uwb/a_0e15/range"]
    graph.start_node(SITE | {"input.preset": "range_by_topic", "input.topics": names}, None)
    assert_finds_the_tag(graph, lambda: [graph.send(name, {"range": 5.0}, Range) for name in names])


def test_four_topics_in_shuffled_order_lose_no_range(graph):
    names = ["A0", "A1", "A2", "A3"]
    graph.start_node(
        {"input.preset": "range_by_topic", "input.topics": names, "max_wait": 0.5, "max_lag": 30}
    )
    for name in names:
        graph.publisher(Range, name)
    for moment in Simulation(SCENARIOS["open"]).run(15):
        for name, _, fields in shuffled_by_topic(moment, names):
            graph.send(name, fields, Range)
        graph.spin(0.01)
    graph.pose_for(moment.stamp + 60_000)
    graph.diagnostics.clear()
    assert not [key for key in graph.until(graph.status) if key.startswith("dropped")]
    assert len(graph.poses) >= 4 * 150 - 3  # the first ones are too few to start from


def test_a_wrong_path_is_answered_with_the_types_fields(graph):
    node = graph.start_node(
        SITE | {"input.range": "dist", "input.anchor_id": "header.frame_id"}, None
    )
    answer = graph.finding("unreadable", lambda: graph.send("uwb/ranges", {"range": 5.0}, Range))
    assert "Range has no field 'dist'; its fields are: header, radiation_type" in answer
    assert "its fields are" in node.log
