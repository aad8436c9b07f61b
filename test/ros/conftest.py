import pytest
import rclpy
from rclpy.signals import SignalHandlerOptions

from support.graph import Graph, stay_on_this_host


@pytest.fixture(scope="session")
def _context():
    stay_on_this_host()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def make_graph(_context, tmp_path):
    graphs = []

    def make():
        graphs.append(Graph(tmp_path))
        return graphs[-1]

    yield make
    for each in graphs:
        each.close()
    assert not [log for each in graphs for log in each.logs() if "Traceback" in log]


@pytest.fixture
def graph(make_graph):
    return make_graph()
