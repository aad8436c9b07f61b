"""`role: assist` beside real AMCL, and a second AMCL alone on the same drives. It needs nav2."""

import argparse
import sys
from math import pi
from random import Random

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from goals import Goals
from nav2_stack import offsets, pose_fields, running_stack
from std_srvs.srv import Empty

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.simulation.building import BUILDING
from csrukf_ros.simulation.robot import Pilot
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND
from support.graph import pose_of

# Two rooms and the corridor. The building repeats them 12 m further along x.
LOOP, REPEAT = [(3.0, 2.5), (3.0, 7.0), (9.0, 7.0), (9.0, 2.5)], 12.0
RIGHT_DISTANCE, RIGHT_TURN = 0.5, np.radians(20)
WATCHED, IN_TIME = 25.0, 10.0  # s


def start(stack, **simulator):
    params_file = stack.example_with(**simulator)
    arguments = {"sim": True, "role": "assist", "use_sim_time": True, "params_file": params_file}
    stack.launch("localization.launch.py", **arguments)


def stand(stack, seconds):
    until = stack.stamp + seconds * SECOND
    stack.until(lambda: stack.stamp >= until)


def put_down(stack, loop, random):
    """Somewhere on the loop, facing any way. Returns the loop from the next corner on."""
    corner, share = random.randrange(len(loop)), random.random()
    ahead = loop[corner:] + loop[:corner]
    x, y = np.add(ahead[0], share * np.subtract(ahead[1], ahead[0])).tolist()
    pose = Pose(x, y, random.uniform(-pi, pi))
    stack.send("carry_to", {"pose": pose_fields(pose)}, PoseStamped)
    stack.until(lambda: stack.truth and offsets(pose, stack.truth)[0] < 0.3)
    return ahead


def drive(stack, route):
    """Returns when the drive began."""
    pilot, began = Pilot(route, BUILDING.speed), stack.stamp
    while stack.stamp < began + WATCHED * SECOND:
        speed, turn = pilot.command(stack.truth)
        stack.send("cmd_vel", {"linear": {"x": speed}, "angular": {"z": turn}}, Twist)
        stand(stack, 0.1)
    stack.send("cmd_vel", {}, Twist)
    return began


def time_until_right(stack, poses, began):
    """Seconds of driving after which every one of AMCL's poses was right."""
    right_from = np.inf
    for message in poses:
        stamp = stamp_of(message.header.stamp)
        if began <= stamp <= began + WATCHED * SECOND and stamp in stack.truths:
            distance, turn = offsets(pose_of(message), stack.truths[stamp])
            is_right = distance < RIGHT_DISTANCE and turn < RIGHT_TURN
            right_from = min(right_from, (stamp - began) / SECOND) if is_right else np.inf
    return right_from


def rescues(seed, logs):
    """Seconds until right after an unplaced start, assisted and alone, and after being carried."""
    random = Random(seed)
    with running_stack(logs) as stack:
        start(stack, seed=seed, speedup=2.0, start_yaw=round(random.uniform(-pi, pi), 2))
        assisted = stack.listen(PoseWithCovarianceStamped, "amcl_pose")
        alone = stack.start_watching_amcl()
        stack.publisher(Twist, "cmd_vel")
        stack.wait_until_active("amcl")
        stack.call(Empty, "alone/reinitialize_global_localization")
        starts = [drive(stack, LOOP)]
        stand(stack, 1.5)
        stack.place_watching_amcl()
        route = put_down(stack, [(x + REPEAT, y) for x, y in LOOP], random)
        starts.append(drive(stack, route))
    return [
        time_until_right(stack, poses, began) for began in starts for poses in (assisted, alone)
    ]


def reseeds(minutes, logs):
    """Initial poses that are sent after the first minute, while the robot follows its route."""
    with running_stack(logs) as stack:
        start(stack, speedup=5.0, follow_route=True)
        seeds = stack.listen(PoseWithCovarianceStamped, "initialpose")
        stack.until(lambda: seeds and stack.truth)
        stand(stack, 60)
        seeds.clear()
        for _ in range(minutes):
            stand(stack, 60)
    return len(seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--minutes", type=int, default=30, help="of normal driving")
    parser.add_argument("--logs", help="a folder to keep the nodes' logs in")
    options, goals = parser.parse_args(), Goals()
    times = np.array([rescues(seed, options.logs) for seed in range(options.runs)]).reshape(
        -1, 2, 2
    )
    for index, case in enumerate(("an unplaced start", "being carried")[: 2 * options.runs]):
        assisted, alone = times[:, index].T
        measured = (
            f"{', '.join(f'{each:.1f}' for each in assisted)} s; "
            f"AMCL alone is in time in {np.sum(alone <= IN_TIME)}"
        )
        late = np.sum(assisted > IN_TIME)
        goals.at_most(f"runs not right in 10 s after {case}", measured, late, options.runs // 10)
    if options.minutes:
        count = reseeds(options.minutes, options.logs)
        goals.at_most("reseedings in normal driving", f"{options.minutes} minutes", count, 0)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
