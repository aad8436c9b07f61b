"""`sim`: tags that are carried through a simulated site for ever."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.messages.intake import of_free_tags
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.inputs.wires.wire import wall_clock
from csrukf_ros.live.sources.paced import PacedSource
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.tracking.events import SECOND, Event

_LEVEL = {name: (x, y, 2.0) for name, (x, y, _) in FOUR_CORNERS.anchors.items()}
NEW_ROOM = Scenario(replace(FOUR_CORNERS, anchors=_LEVEL), tag_height=1.0)
# By what follows `sim`: the scenario, and its tags.
SITES = {
    "": (SCENARIOS["building"], ("cart", "forklift", "visitor")),
    ":drone": (SCENARIOS["drone"], ("drone",)),
    ":new": (NEW_ROOM, ("walker",)),
}


def simulated_source(name: str, given: Configuration) -> PacedSource:
    """The site is stretched to the user's anchors, if there are any."""
    if name.removeprefix("sim") not in SITES:
        raise CsrukfError(f"{name} is none of {', '.join(f'sim{each}' for each in SITES)}")
    scenario, tags = SITES[name.removeprefix("sim")]
    settings, anchors = given
    is_new = scenario is NEW_ROOM
    if anchors and all(map(is_placed, anchors.values())) and not is_new:
        scenario = replace(scenario, world=scenario.world.stretched_to(anchors))
    if not is_new:
        scenario = replace(scenario, tag_height=settings.tag_height)
        settings = replace(settings, dimensions=max(settings.dimensions, scenario.dimensions))
        anchors = anchors or dict(scenario.world.anchors)
    recording = Recording(lambda _: _events(scenario, tags), lambda: None)
    title = "simulated site"
    if is_new:
        title = "simulated room, with anchors at 2 m and the tag at 1 m"
    return PacedSource(title, recording, Configuration(settings, anchors), has_many_tags=True)


def _events(scenario: Scenario, tags: tuple[str, ...]) -> Iterator[Event]:
    if scenario.world.walls:
        yield map_of(scenario.world)
    simulations = {
        tag: Simulation(replace(scenario, world=scenario.world.with_route_number(number)))
        for number, tag in enumerate(tags)
    }
    for stamp in count(wall_clock(), round(SECOND / scenario.rate)):
        for tag, simulation in simulations.items():
            if epoch := simulation.step(stamp).epoch:
                yield of_free_tags(epoch, tag)
