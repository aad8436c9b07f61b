"""`csrukf view` beside real nodes, in Chromium."""

import re
from math import dist

import pytest

from csrukf_ros.ros.simulator import route_number
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.fleets import CARRIED, walks
from support.graph import carry

DOTS = "[...app.scene.tags.values()].map((tag) => [tag.id, app.scene.stateOf(tag), tag.dot])"


def viewed(graph, open_tab):
    view = graph.run(*graph.command, "view", "--no-browser", "--port", 0)
    return view, open_tab(graph.until(lambda: re.search(r"page: (\S+)\n", view.log))[1])


def test_it_finds_two_robots_and_their_map_and_asks_only_for_chosen_links(make_graph, open_tab):
    first, second = graphs = make_graph(), make_graph()
    view, tab = viewed(first, open_tab)
    tab.shows("#messages", "No localizer is found")
    for graph in graphs:
        graph.start("simulator", "-p", "publish_map:=true")
        graph.start_node()
    names = sorted(graph.namespace.strip("/") for graph in graphs)
    first.until(
        lambda: sorted(name for name, state, _ in tab.value(DOTS) if state == "tracking") == names
    )
    tab.until("app.scene.backdrop !== null")
    first.until(lambda: tab.text("#anchors").count("A") == 6 and "clear" in tab.text("#anchors"))
    assert not tab.page.is_visible("#tabs")

    first.until(lambda: first.poses)
    dot = next(dot for name, _, dot in tab.value(DOTS) if name in first.namespace)
    first.until(lambda: any(each.pose.pose.position.x == dot["x"] for each in first.poses))
    tab.page.get_by_role("button", name=first.namespace.strip("/")).click()
    first.until(lambda: tab.page.locator(".link").count() == 6)
    first.until(lambda: not second.probe.count_subscribers("uwb/links"))
    assert view.stop() == 0


def test_it_shows_many_tags_with_their_links_and_the_nodes_warnings(graph, open_tab):
    graph.start_node({"role": "tags"}, CARRIED)
    _, tab = viewed(graph, open_tab)
    moments = walks(["7", "cart"], 30)
    parts = ({tag: own[at : at + 30] for tag, own in moments.items()} for at in range(0, 300, 30))
    graph.until(lambda: len(tab.value(DOTS)) == 2, lambda: carry(graph, next(parts)))
    tab.page.get_by_role("button", name="/cart").click()
    graph.until(lambda: tab.page.locator(".link").count() == 6, lambda: carry(graph, next(parts)))
    tab.shows("#messages", "No ranges: waiting on")
    graph.until(lambda: tab.text("#anchors").count("silent") == 6)


@pytest.mark.parametrize("scenario", ["room", "building"])
def test_namespaces_have_routes_of_their_own_and_the_root_keeps_the_usual_one(scenario):
    world = SCENARIOS[scenario].world
    namespaces = "/", "/robot1", "/robot2", "/robot3"
    routes = [world.with_route_number(route_number(each)).route for each in namespaces]
    assert routes[0] == world.route
    assert len({route[0] for route in routes}) == len(namespaces)
    assert dist(routes[1][0], routes[2][0]) > 1
    for route in routes:
        assert set(world.route) <= set(route)
        assert not any(map(world.walls_between, route, [*route[1:], route[0]]))
