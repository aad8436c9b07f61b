"""RViz markers for the anchors, the links and the NLOS discs."""

from collections.abc import Sequence
from math import cos, pi, sin
from zlib import crc32

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from csrukf_ros.filtering.discs import sphere_cut
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimate import Estimate, Verdict

MOST_NAMED = 200  # anchors
RIM_POINTS = 48
COLOURS = {
    Verdict.LOS: (0.0, 0.8, 0.3),
    Verdict.NLOS: (1.0, 0.6, 0.0),
    Verdict.SHORT: (0.9, 0.0, 0.0),
    Verdict.FROZEN: (0.6, 0.6, 0.6),
}
_ANCHOR_COLOUR = (0.2, 0.5, 1.0)


def anchors(frame: str, anchor_map: AnchorMap) -> MarkerArray:
    known = list(anchor_map.by_name.values())
    cubes = _marker(frame, "anchors", Marker.CUBE_LIST, 0.2, _ANCHOR_COLOUR)
    cubes.points = [Point(x=x, y=y, z=z) for x, y, z, _ in known]
    markers = [cubes]
    for index, (x, y, z, name) in enumerate(known[:MOST_NAMED]):
        label = _marker(frame, "names", Marker.TEXT_VIEW_FACING, 0.3, _ANCHOR_COLOUR)
        label.id = index
        label.text = name
        label.pose.position = Point(x=x, y=y + 0.35, z=z + 0.3)
        markers.append(label)
    return MarkerArray(markers=markers)


def links(
    frame: str, anchor_map: AnchorMap, estimate: Estimate, height: float, dimensions: int
) -> MarkerArray:
    """A marker an anchor, so that ranges that come one at a time stay in view together."""
    markers = []
    for link in estimate.links:
        x, y, z, name = anchor_map.by_name[link.anchor_id]
        line = _marker(frame, "links", Marker.LINE_STRIP, 0.02, COLOURS[link.verdict])
        line.points = [Point(x=estimate.x, y=estimate.y, z=height), Point(x=x, y=y, z=z)]
        rim = _marker(frame, "discs", Marker.LINE_STRIP, 0.02, COLOURS[Verdict.NLOS])
        radius = link.radius
        if dimensions == 3:  # the bound is a ball, which is drawn where it cuts the tag's height
            radius = sphere_cut(x, y, z - height, link.radius)[2]
        if radius:
            angles = [2 * pi * step / RIM_POINTS for step in range(RIM_POINTS + 1)]
            rim.points = [
                Point(x=x + radius * cos(a), y=y + radius * sin(a), z=height) for a in angles
            ]
        else:
            rim.action = Marker.DELETE
        line.id = rim.id = crc32(name.encode()) >> 1  # an id is a signed 32-bit integer
        line.lifetime = rim.lifetime = Duration(sec=2)
        markers += [line, rim]
    return MarkerArray(markers=markers)


def _marker(frame: str, group: str, kind: int, size: float, colour: Sequence[float]) -> Marker:
    marker = Marker(ns=group, type=kind, scale=Vector3(x=size, y=size, z=size))
    marker.header.frame_id = frame
    red, green, blue = colour
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return marker
