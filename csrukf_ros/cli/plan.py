"""csrukf plan."""

import argparse
from itertools import count, islice
from pathlib import Path

import numpy as np

from csrukf_ros.cli.console import number, say, warn
from csrukf_ros.cli.site_arguments import add_site_arguments, site_options
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import page
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.site_figures import plan_figure
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.map_file import read_map
from csrukf_ros.site.indoors import indoors
from csrukf_ros.site.planning import Planner, Radios
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.models.floor_plan import FloorPlan

USUAL_HEIGHT = 2.2  # m
TOP_PERCENTILE = 97  # of the first layout's errors, where every picture's colours end
CAVEAT = (
    "These figures are for a robot with odometry and no survey, among ordinary walls. They rank "
    "places and layouts; a real site may be twice as good or as bad."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", metavar="MAP", type=Path, help="a map server's YAML file")
    add_site_arguments(parser)
    add("--add", metavar="N", type=number(int, 0, 50), default=0, help="suggest N more anchors")
    add("--reach", metavar="M", type=number(float, 1, 1e4), default=30.0,
        help="the farthest that an anchor is heard (default: 30)")  # fmt: skip
    add("--out", metavar="DIR", type=Path, default=Path("out/plan"), help="default: out/plan")


def run(options: argparse.Namespace) -> None:
    site = site_options(options)
    destination = Destination(options.out, [options.map, *site.files])
    destination.require_free(["plan.html", "plan.csv"])
    settings, anchors = site.load(warn, say)
    grid = indoors(read_map(options.map, grey_is_unknown=True))
    if not (anchors or options.add):
        raise CsrukfError(
            "no anchors are given: use --params or --anchors, or place some with --add"
        )
    given = AnchorMap(anchors).by_name.values() if anchors else ()
    positions = np.array([(each.x, each.y, each.z) for each in given]).reshape(-1, 3)
    planner = Planner(FloorPlan(grid), Radios(settings.tag_height, options.reach))
    layouts: dict[str, dict[str, list[float]]] = {"as given": {}} if anchors else {}
    if options.add:
        height = float(np.median(positions[:, 2])) if anchors else USUAL_HEIGHT
        spots = planner.suggest(positions, options.add, height).round(2).tolist()
        numbered = (f"new{index}" for index in count(1))
        names = islice((name for name in numbered if name not in anchors), options.add)
        layouts[f"with {options.add} more"] = dict(zip(names, spots, strict=True))

    places, parts, rows, top = planner.places, [], [], 0.0
    table = np.column_stack([places.real, places.imag])
    for title, added in layouts.items():
        errors = planner.errors(places, np.vstack([positions, *added.values()]))
        if not top:
            top = float(np.percentile(errors, TOP_PERCENTILE))
        mean, most = (f"{each:.2f}" for each in _figures(errors))
        rows.append([title, mean, most])
        print(f"{title}: mean {mean} m, and under {most} m on 95 % of the floor")
        lines = [f"{name}: {{x: {x}, y: {y}, z: {z}}}" for name, (x, y, z) in added.items()]
        print("".join(f"  {line}\n" for line in lines), end="")
        picture = plan_figure(grid, table, errors, anchors, added, top)
        parts += [f"<h2>{title.capitalize()}</h2>", page.image(picture, "The error to expect")]
        parts.append(page.items(lines))
    summary = page.table(("anchors", "mean error (m)", "95th percentile (m)"), rows)
    with destination.staged() as folder:
        title = f"Plan for {options.map.name}"
        page.write_page(folder / "plan.html", title, [summary, page.paragraph(CAVEAT), *parts])
        columns = np.column_stack([table, errors])
        np.savetxt(folder / "plan.csv", columns, "%.3f", ",", header="x,y,error", comments="")
    print(f"report: {options.out / 'plan.html'}")


def _figures(errors: Array) -> tuple[float, float]:
    return float(errors.mean()), float(np.percentile(errors, 95))
