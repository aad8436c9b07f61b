"""`role: tags` in the node."""

from math import dist

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.live.tag_names import ros_name
from support.fleets import CARRIED, walks
from support.graph import carry, pose_of, transform_of


def test_each_tag_has_a_pose_a_frame_and_a_status(graph):
    graph.start_node({"role": "tags"}, CARRIED)
    moments = walks(["7", "cart-2", "门"], 6)
    poses = carry(graph, moments)
    graph.settle()
    frames = {each.child_frame_id: each for each in graph.transforms}
    for tag, own in moments.items():
        assert dist(pose_of(poses[tag][-1])[:2], own[-1].truth[:2]) < 0.4
        assert transform_of(frames[ros_name(tag)]) == pose_of(poses[tag][-1])
    graph.until(lambda: graph.status("tag cart-2").get("state") == "lost")  # it is silent now
    assert graph.status("tags")["tags"] == "3"
    assert not graph.poses
    assert graph.set_parameter("range_std", 0.2).successful
    assert [graph.transition(each) for each in ("deactivate", "cleanup", "configure")] == [True] * 3


def test_two_nodes_share_the_tags(graph):
    nodes = [
        graph.start_node({"role": "tags", "tag_shares": 2, "tag_share": k}, CARRIED) for k in (0, 1)
    ]
    graph.until(lambda: graph.probe.count_subscribers("uwb/ranges") == 2)
    graph.spin(1.0)
    poses = carry(graph, walks("0123", 6))
    for own in poses.values():
        assert len({stamp_of(each.header.stamp) for each in own}) == len(own)
    for node, tags in zip(nodes, ("02", "13"), strict=True):
        assert "".join(tag for tag in "0123" if f"Tag {tag} is on" in node.log) == tags
        assert "tag_share" not in node.log
