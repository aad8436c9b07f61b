"""A report's map, on which its tracks can be played."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from csrukf_ros.evaluation.metrics import last_of_each
from csrukf_ros.evaluation.run import LINK_ANCHOR, LINK_ROW, LINK_VERDICT, Run
from csrukf_ros.inputs.recordings.recording import last_pass
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimate import State, Verdict
from csrukf_ros.tracking.events import SECOND, OccupancyMap
from csrukf_ros.viewer import backdrop, scene
from csrukf_ros.viewer.document import PLAYBACK, document
from csrukf_ros.viewer.scene import Dot, Json

MOST_POSES = 12_000  # of all tags together, which keeps a long drive's report small
LEAST_STEP = 0.099  # s between two that are kept


def plan_of(
    picture: backdrop.Backdrop | None, grid: OccupancyMap | None
) -> backdrop.Backdrop | None:
    return picture or (backdrop.of_grid(grid) if grid else None)


def player(
    runs: Mapping[str, Run], anchors: Mapping[str, Sequence[float]], plan: backdrop.Backdrop | None
) -> str:
    """As a part of a page. `runs` are by tag."""
    page = document(PLAYBACK, recording_of(runs, anchors, plan))
    return f'<iframe title="Playback" sandbox="allow-scripts" srcdoc="{escape(page)}"></iframe>'


def recording_of(
    runs: Mapping[str, Run], anchors: Mapping[str, Sequence[float]], plan: backdrop.Backdrop | None
) -> Json:
    """If a tag's time has started afresh, it has only the last pass."""
    passes = {tag: run.stamps[last_pass(run.stamps) :] for tag, run in runs.items()}
    start = min(int(stamps.min()) for stamps in passes.values())
    seconds = sum(int(np.ptp(stamps)) / SECOND for stamps in passes.values())
    step = max(seconds / MOST_POSES, LEAST_STEP)
    tags = [_tag(tag, run, start, step) for tag, run in runs.items()]
    marks = [
        scene.Anchor(name, *anchor.position, _health(name, runs))
        for name, anchor in AnchorMap(anchors or None).by_name.items()
    ]
    return {
        "columns": Dot._fields,
        "step": step,
        "duration": max(tag["poses"][-1][0] for tag in tags),
        "tags": tags,
        "extent": [corner for run in runs.values() for corner in _extent(run)],
        "status": scene.Status("Playback", marks).as_json(),
        "backdrop": _embedded(plan) if plan else None,
    }


def _tag(tag: str, run: Run, start: int, step: float) -> Json:
    times, first = ((run.stamps - start) / SECOND).round(3), last_pass(run.stamps)
    slots = times // step
    rows = first + last_of_each(slots[first:])
    link_rows = run.links[:, LINK_ROW].astype(np.intp)
    links = []
    for number, name in enumerate(run.anchor_names):
        is_own = (run.links[:, LINK_ANCHOR] == number) & (link_rows >= first)
        own = np.flatnonzero(is_own & np.isfinite(run.ranges))
        ranges = [
            (times[link_rows[each]], round(float(run.ranges[each]), 2), _verdict(run, each))
            for each in own[last_of_each(slots[link_rows[own]])]
        ]
        links.append({"id": name, "ranges": ranges})
    return {"id": tag, "poses": [_dot(run, row, times[row]) for row in rows], "links": links}


def _verdict(run: Run, row: int) -> str:
    return Verdict(int(run.links[row, LINK_VERDICT])).name


def _dot(run: Run, row: int, time: float) -> Dot:
    pose = dict(zip(Run.POSE_COLUMNS, run.poses[row].tolist(), strict=True))
    return Dot(
        time=time,
        state=State(int(pose["state"])).name.lower(),
        x=round(pose["x"], 3),
        y=round(pose["y"], 3),
        z=None if run.spatial is None else round(float(run.column("z")[row]), 3),
        yaw=round(pose["yaw"], 2) if pose["var_yaw"] < scene.KNOWN_YAW_VARIANCE else None,
        var_x=round(pose["var_x"], 6),
        cov_xy=round(pose["cov_xy"], 6),
        var_y=round(pose["var_y"], 6),
    )


def _extent(run: Run) -> list[list[float]]:
    places = run.columns("x", "y")[run.column("state") == State.TRACKING]
    return [places.min(axis=0).tolist(), places.max(axis=0).tolist()] if len(places) else []


def _health(anchor: str, runs: Mapping[str, Run]) -> str:
    """Over the whole recording."""
    counts = np.zeros(len(Verdict), int)
    for run in runs.values():
        if anchor in run.anchor_names:
            own = run.links[run.links[:, LINK_ANCHOR] == run.anchor_names.index(anchor)]
            counts += np.bincount(own[:, LINK_VERDICT].astype(int), minlength=len(Verdict))
    if not counts.any():
        return scene.UNHEARD
    return scene.health_of(dict(zip(Verdict, counts.tolist(), strict=True)))


def _embedded(plan: backdrop.Backdrop) -> Json:
    return plan.placement() | {"address": f"data:image/png;base64,{b64encode(plan.png).decode()}"}
