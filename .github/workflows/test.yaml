name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  # Lint, types and every test, on the ROS wheels.
  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  # The README's route, on each distribution's own packages.
  colcon:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted, lyrical]
    container: ros:${{ matrix.distribution }}
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/csrukf_ros
      - name: Install and build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          python3 -m venv --system-site-packages ~/uwb-venv
          source ~/uwb-venv/bin/activate
          pip install -r src/csrukf_ros/requirements.txt
          colcon build
      - name: Launch the simulator, without the virtual environment
        run: |
          source install/setup.bash
          timeout --signal=INT 30 ros2 launch csrukf_ros uwb.launch.py sim:=true >launch.log 2>&1 || true
          cat launch.log
          grep "Tracking: x" launch.log
      - name: Test
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          CI=true src/csrukf_ros/scripts/test test --numprocesses=3
