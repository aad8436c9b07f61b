"""What the launch files decide, which needs no launch_ros to check."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.ros.launch_parameters import LaunchParameters, mistyped_arguments
from csrukf_ros.ros.nav2_parameters import adapted_example, filled_in, read, with_odometry

EXAMPLE = Path(__file__).resolve().parents[1] / "config/robot_localization.yaml"
SITE = """
/**:
  ros__parameters:
    anchors: {0090: [0, 2.5]}
    bond_heartbeat_period: 0.25
csrukf:
  ros__parameters: {use_sim_time: true, base_frame_id: base_link, autostart: true}
amcl:
  ros__parameters: {transform_tolerance: 0.4, base_frame_id: other}
map_server:
  ros__parameters: {yaml_filename: "$(env HOME)/my map.yaml", frame_id: "17", topic_name: floor}
lifecycle_manager_localization:
  ros__parameters: {autostart: false, bond_timeout: 10.0, node_names: [map_server, amcl, masks]}
ekf_map:
  ros__parameters: {frequency: 15.0}
uwb_simulator:
  ros__parameters: {seed: 3}
map_sever:
  ros__parameters: {frame_id: typo}
"""


@pytest.fixture
def launch(tmp_path):
    def with_arguments(text=SITE, **arguments):
        (tmp_path / "site.yaml").write_text(text)
        empty = dict.fromkeys(("use_sim_time", "map", "autostart", "baud_rate"), "")
        usual = {"params_file": str(tmp_path / "site.yaml"), "ekf_params_file": str(EXAMPLE)}
        return LaunchParameters(empty | usual | {"namespace": "r1", "name": "csrukf"} | arguments)

    return with_arguments


def as_read(values):
    """With the types that the node gets from the file that is written for it."""
    return yaml.safe_load(format_parameters(values))["/**"]["ros__parameters"]


def test_each_node_gets_its_section_with_its_types_and_the_localizers_clock(launch):
    parameters, shared = launch(), {"use_sim_time": True, "bond_heartbeat_period": 0.25}
    assert as_read(parameters.map_server()) == shared | {
        "yaml_filename": "$(env HOME)/my map.yaml",
        "frame_id": "17",
        "topic_name": "floor",
    }
    assert as_read(parameters.manager()) == shared | {
        "autostart": False,
        "bond_timeout": 10.0,
        "node_names": ["map_server", "csrukf", "masks"],
    }
    assert as_read(parameters.localizer())["use_sim_time"] is True
    assert as_read(parameters.simulator())["seed"] == 3


def test_whatever_is_overridden_or_unread_is_named(launch):
    parameters = launch(use_sim_time="False", map="other.yaml", autostart="true")
    assert parameters.map_server()["yaml_filename"] == "other.yaml"
    assert parameters.manager()["autostart"] is True
    assert parameters.localizer(autostart=False)["use_sim_time"] is False
    assert "base_frame_id" not in parameters.localizer(simulated=True)
    notes = "\n".join(parameters.notes())
    for words in (
        "map_server: this launch sets yaml_filename to other.yaml",
        "lifecycle_manager_localization: this launch sets autostart to True, over the file's false",
        "sets node_names to ['map_server', 'csrukf', 'masks']",
        "csrukf: this launch sets autostart to False",
        "csrukf: this launch sets use_sim_time to False",
        "ignored with sim:=true: base_frame_id",
        "no node of this launch reads amcl, ekf_map, map_sever, uwb_simulator",
    ):
        assert words in notes


def test_a_file_that_is_passed_on_whole_needs_no_note(launch):
    parameters = launch("csrukf: {ros__parameters: {epsilon: 2}}", map="m.yaml")
    assert parameters.map_server() == {"yaml_filename": "m.yaml"}
    assert parameters.manager() == {"autostart": True, "node_names": ["map_server", "csrukf"]}
    assert parameters.localizer(autostart=False) == {"epsilon": 2, "autostart": False}
    assert parameters.notes() == []


def test_a_renamed_node_also_reads_the_section_under_its_new_name(launch):
    values = launch(name="amcl").localizer()
    assert (values["transform_tolerance"], values["base_frame_id"]) == (0.4, "base_link")


def test_the_ekf_follows_our_frames_counts_its_output_and_stamps_ahead(launch):
    values = as_read(launch().ekf(EXAMPLE))
    assert (values["base_link_frame"], values["frequency"]) == ("base_link", 15.0)
    assert (values["print_diagnostics"], values["transform_time_offset"]) == (True, 0.2)
    assert values["pose0_config"] == [True, True] + [False] * 13


def test_a_users_ekf_file_is_read_under_any_heading(launch, tmp_path):
    (tmp_path / "ekf.yaml").write_text("ekf_filter_node: {ros__parameters: {pose0: mine}}")
    values = launch(ekf_params_file=str(tmp_path / "ekf.yaml")).ekf(EXAMPLE)
    assert (values["pose0"], "base_link_frame" in values) == ("mine", False)


def test_a_missing_map_and_a_bad_flag_are_refused(launch):
    with pytest.raises(CsrukfError, match="no map is given"):
        launch("csrukf: {ros__parameters: {epsilon: 2}}").map_server()
    with pytest.raises(CsrukfError, match="use_sim_time must be true or false"):
        launch(use_sim_time="ture").localizer()


def test_it_runs_where_pip_has_installed_nothing(tmp_path):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['osqp', 'rosbags', 'numpy']));"
        "from csrukf_ros.ros.launch_parameters import LaunchParameters;"
        f"given = dict(params_file={str(EXAMPLE.with_name('uwb.yaml'))!r}, name='csrukf');"
        "print(LaunchParameters(dict(given, namespace='', use_sim_time='')).localizer())"
    )
    assert b"anchors.A0" in subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)


def test_a_serial_kit_gets_its_port_and_not_the_examples_anchors(launch, tmp_path):
    text = "csrukf:\n  ros__parameters: {anchors: {a: [0, 1]}, input: {preset: %s, topic: radio}}"
    other = launch(text % "gtec", serial="/dev/kit", baud_rate="9600")
    assert other.serial_localizer(EXAMPLE) == {"anchors.a": ["0", "1"], "input.topic": "uwb/lines"}
    assert other.serial() == {"port": "/dev/kit", "baud_rate": "9600", "wake": True}
    assert "ignored with a serial kit: input.preset" in "".join(other.notes())
    example = launch(text % "makerfabs", serial="/dev/kit")
    assert set(example.serial_localizer(tmp_path / "site.yaml")) == {"input.preset", "input.topic"}
    assert example.serial() == {"port": "/dev/kit", "wake": False}


def test_it_says_which_file_it_loaded_and_names_a_mistyped_argument(launch, tmp_path):
    path = tmp_path / "site.yaml"
    assert launch().origin(EXAMPLE) == f"Parameters: {path}"
    assert "the example" in launch().origin(path)
    command_line = ["param_file:=a.yaml", "Serial:=/dev/kit", "rviz:=true", "world:=depot"]
    assert mistyped_arguments(command_line, ["params_file", "serial", "rviz"]) == [
        "this launch has no argument param_file; did you mean params_file?",
        "this launch has no argument Serial; did you mean serial?",
    ]


def test_an_assistant_leaves_amcl_its_name_and_its_section(launch):
    parameters = launch(role="assist")
    assert parameters.localizer()["role"] == "assist"
    assert parameters.manager()["node_names"] == ["map_server", "amcl", "masks", "csrukf"]
    amcl = as_read(parameters.amcl())
    assert (amcl["base_frame_id"], amcl["transform_tolerance"]) == ("other", 0.4)
    from_file = launch("csrukf: {ros__parameters: {role: assist, base_frame_id: body}}")
    assert from_file.amcl() == {"base_frame_id": "body"}
    with pytest.raises(CsrukfError, match="the name amcl is AMCL's own"):
        launch(role="assist", name="amcl")
    with pytest.raises(CsrukfError, match="role must be one of"):
        launch(role="helper")


def test_the_simulator_serves_the_map_unless_one_is_given(launch):
    text = "csrukf: {ros__parameters: {epsilon: 2}}"
    alone, served = launch(text, sim="true"), launch(text, sim="true", map="m.yaml")
    assert (alone.simulator()["publish_map"], alone.manager()["node_names"]) == (True, ["csrukf"])
    assert "publish_map" not in served.simulator()
    assert served.manager()["node_names"] == ["map_server", "csrukf"]


def test_nav2s_example_gets_our_changes_and_the_robots_frames_and_namespace(launch, tmp_path):
    (tmp_path / "nav2.yaml").write_text("""
        controller_server: {ros__parameters: {controller_frequency: 20.0, FollowPath: {plugin: x}}}
        collision_monitor: {ros__parameters: {base_frame_id: base_footprint, odom_frame_id: odom}}
        local_costmap: {local_costmap: {ros__parameters: {
          keepout_filter: {enabled: KEEPOUT_ZONE_ENABLED}, layer: {scan: {topic: /scan}}}}}
    """)
    parameters, changes = launch(), EXAMPLE.with_name("nav2.yaml")
    values = adapted_example(tmp_path / "nav2.yaml", changes, "/r1", parameters.nav2_names())
    controller = values["controller_server"]["ros__parameters"]
    assert controller["controller_frequency"] == 20.0
    assert "RegulatedPurePursuit" in controller["FollowPath"]["plugin"]
    monitor = values["collision_monitor"]["ros__parameters"]
    assert monitor == {"base_frame_id": "base_link", "odom_frame_id": "odom"}
    costmap = values["local_costmap"]["local_costmap"]["ros__parameters"]
    assert costmap["keepout_filter"] == {"enabled": False}
    assert costmap["layer"]["scan"]["topic"] == "/r1/scan"
    assert launch(sim="true").nav2_names() == {}


def test_every_node_of_nav2_that_reads_odometry_gets_the_robots_topic_unless_it_has_one():
    given = {
        "controller_server": {"ros__parameters": {"controller_frequency": 20.0}},
        "velocity_smoother": {"ros__parameters": {"odom_topic": "own"}},
        "planner_server": {"ros__parameters": {}},
    }
    values = with_odometry(given, "wheels")
    assert {name: each["ros__parameters"] for name, each in values.items()} == {
        "controller_server": {"controller_frequency": 20.0, "odom_topic": "wheels"},
        "velocity_smoother": {"odom_topic": "own"},
        "planner_server": {},
    }
    assert with_odometry(given, None) == given


@pytest.mark.parametrize(("namespace", "topic"), [("/", "/scan"), ("/r1", "/r1/scan")])
def test_the_placeholders_of_nav2s_examples_are_filled_in(tmp_path, namespace, topic):
    (tmp_path / "nav2.yaml").write_text(
        "costmap: {keepout: KEEPOUT_ZONE_ENABLED, speed: SPEED_ZONE_ENABLED, width: 3,\n"
        "          topic: <robot_namespace>/scan}"
    )
    zones = {"use_keepout_zones": False, "use_speed_zones": True}
    values = filled_in(read(tmp_path / "nav2.yaml"), namespace, zones)
    assert values == {"costmap": {"keepout": False, "speed": True, "width": 3, "topic": topic}}


@pytest.mark.parametrize("text", ["", "- a list", "a: [", "a: !!python/none ''"])
def test_a_bad_nav2_file_is_named(tmp_path, text):
    (tmp_path / "nav2.yaml").write_text(text)
    with pytest.raises(CsrukfError, match=r"nav2\.yaml"):
        read(tmp_path / "nav2.yaml")


def test_learning_is_asked_for_by_arguments_even_in_the_simulator(launch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = launch(learn="true", anchor_height="2.4", survey_file="site.json")
    values = parameters.localizer(simulated=True)
    assert parameters.learns
    assert (values["learn"], values["anchor_height"]) == (True, 2.4)
    assert values["survey_file"] == str(tmp_path / "site.json")
    with pytest.raises(CsrukfError, match="anchor_height must be a finite number"):
        launch(anchor_height="high")
