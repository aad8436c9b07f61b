"""nav2 drives the simulated robot to ten goals. It needs nav2_bringup."""

import argparse
import io
import sys
from contextlib import redirect_stdout
from math import pi
from random import Random

import numpy as np
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from goals import Goals
from nav2_msgs.action import NavigateToPose
from nav2_stack import offsets, pose_fields, running_stack
from rclpy.action import ActionClient

from csrukf_ros.ros.simulator import filled
from csrukf_ros.tracking.estimate import Pose
from support.commands import csrukf
from support.drives import rms

ROOMS = [(x, y) for x in (3.0, 9.0, 15.0, 21.0) for y in (2.8, 11.2)]  # their middles
GOALS, LONGEST_TRIP = 10, 180.0  # and s
REACHED = 1.0  # m; nav2 itself stops within 0.25 m of where it believes the goal to be
UNSURVEYED_GOALS = 3  # may be missed from a room that the survey lacks, where every link is blocked


def goals_in_other_rooms(random):
    room = ROOMS[0]
    for _ in range(GOALS):
        room = random.choice([other for other in ROOMS if other != room])
        x, y = (middle + random.uniform(-1.5, 1.5) for middle in room)
        yield Pose(x, y, random.uniform(-pi, pi))


def launch_with_survey(stack, simulator, **arguments):
    """As on a real robot: a mapping drive, `calibrate`, and then the launch."""
    drive = stack.folder / f"mapping_{simulator['seed']}"
    site = drive / "site.yaml"
    options = (
        "--format",
        "mcap",
        "--duration",
        260,
        "--no-truth",
        "--slam",
        "--seed",
        simulator["seed"],
    )
    given = "--params", drive / "params.yaml", "--truth", "/tf"
    with redirect_stdout(io.StringIO()):
        assert csrukf("simulate", "building", *options, "--out", drive) == 0
        assert csrukf("calibrate", drive, *given, "--out", site) == 0
    values = {"scenario": "building", "follow_route": False, "use_sim_time": True, **simulator}
    stack.start("simulator", *(part for n, v in values.items() for part in ("-p", f"{n}:={v}")))
    stack.launch("navigation.launch.py", params_file=site, map=drive / "map.yaml", **arguments)


def drive_to(stack, client, goal):
    """How far from the goal the robot ends, or infinity if nav2 gives up."""
    fields = {"pose": {"header": {"frame_id": "map"}, "pose": pose_fields(goal)}}
    sending = client.send_goal_async(filled(NavigateToPose.Goal(), fields))
    stack.until(sending.done)
    result = sending.result().get_result_async()
    if (
        stack.wait(result.done, LONGEST_TRIP)
        and result.result().status == GoalStatus.STATUS_SUCCEEDED
    ):
        return offsets(goal, stack.truth)[0]
    return np.inf


def run(goals, seed, options):
    random = Random(seed)
    start_yaw = round(random.uniform(-pi, pi), 2)
    simulator = {"seed": seed, "start_yaw": start_yaw, "speedup": options.speedup}
    arguments = {"use_sim_time": True, "role": options.role}
    with running_stack(options.logs) as stack:
        if options.survey:
            launch_with_survey(stack, simulator, **arguments)
        else:
            params_file = stack.example_with(**simulator)
            stack.launch("navigation.launch.py", sim=True, params_file=params_file, **arguments)
        ours, amcls = (
            stack.listen(PoseWithCovarianceStamped, "uwb/pose"),
            stack.start_watching_amcl(),
        )
        client = ActionClient(stack.probe, NavigateToPose, "navigate_to_pose")
        stack.wait_until_active("bt_navigator")
        stack.place_watching_amcl()
        misses = [drive_to(stack, client, goal) for goal in goals_in_other_rooms(random)]
        client.destroy()
    name = f"seed {seed}{', with a survey' * options.survey}"
    errors = (
        f"RMSE {rms(stack.errors(ours)):.3f} m, AMCL's {rms(stack.errors(amcls)):.3f} m; "
        f"at most {max(misses):.2f} m from a goal"
    )
    missed, allowed = sum(miss > REACHED for miss in misses), UNSURVEYED_GOALS * options.survey
    goals.at_most(f"{name}: goals missed", errors, missed, allowed)
    goals.at_most(f"{name}: collisions", f"{GOALS} goals", stack.collisions[-1].data, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--survey", action="store_true", help="calibrate on another drive first")
    parser.add_argument("--role", default="localize", choices=("localize", "assist"))
    parser.add_argument("--speedup", type=float, default=2.0, help="of simulated time")
    parser.add_argument("--logs", help="a folder to keep the nodes' logs in")
    options, goals = parser.parse_args(), Goals()
    for seed in options.seeds:
        run(goals, seed, options)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
