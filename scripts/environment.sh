# Sourced by the other scripts. Builds into .build/, and sets CSRUKF_ROS to the ROS in use:
# a distribution's name, "wheels" or "none". CSRUKF_WHEELS chooses among scripts/wheels/.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

say() { echo "csrukf: $*" >&2; }

# Runs a step unless it has already succeeded with the same inputs.
once() {
  local name=$1 inputs=$2
  shift 2
  [ "$(cat "$build/$name.done" 2>/dev/null)" = "$inputs" ] && return
  say "setting up $name"
  if ! "$@" >"$build/$name.log" 2>&1 </dev/null; then
    tail -n 15 "$build/$name.log" >&2
    say "setting up $name failed; the whole log is $build/$name.log"
    return 1
  fi
  echo "$inputs" >"$build/$name.done"
}

has_system_packages() {
  command -v python3 && command -v make && command -v g++ && command -v cmake &&
    python3 -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")'
} >/dev/null 2>&1

install_with_apt() {
  if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y "$@"
  else
    echo "Some tools are missing. Run: sudo apt-get install $*"
    return 1
  fi
}

install_system_packages() {
  install_with_apt python3 python3-venv python3-dev g++ make cmake
}

install_python_packages() {
  # A distribution's rclpy needs the system's NumPy and friends.
  python3 -m venv ${distribution:+--system-site-packages} "$venv" &&
    "$venv/bin/python" "$root/scripts/dependencies.py" >"$build/dependencies.txt" &&
    "$venv/bin/pip" install -r "$build/dependencies.txt" -r "$root/scripts/requirements.txt"
}

install_wheels() {
  "$venv/bin/pip" install -r "$wheel_list" &&
    "$venv/bin/python" "$root/scripts/relocate_wheels.py"
}

colcon_build() {
  local base=$1 install=$2
  shift 2
  (cd "$build" && colcon build --base-paths "$base" --build-base "build-$install" \
    --install-base "$install" --merge-install "$@" \
    --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python" \
    "-DPYTHON_EXECUTABLE=$venv/bin/python" --no-warn-unused-cli)  # Humble goes by the second
}

# Builds those of the named interface packages that ROS does not have.
build_interfaces() {
  local group=$1
  shift
  rm -rf "$build/src-$group" "$build/build-$group" "${build:?}/$group"
  python "$root/scripts/interface_packages.py" "$build/src-$group" "$@" &&
    colcon_build "$build/src-$group" "$group"
}

use_interfaces() {
  once "$1" "$(cat "$root"/scripts/interface_packages.py "$root"/test/support/interfaces.yaml | cksum)" \
    build_interfaces "$@" && source "$build/$1/local_setup.bash"
}

build_package() {
  # Links to deleted files would stay behind.
  [ ! -d "$build/install" ] || find "$build/install" -xtype l -delete
  # Through links, since CMake refuses a NumPy that is inside the source folder.
  mkdir -p "$build/src" &&
    ln -sfn "$root"/{CMakeLists.txt,package.xml,requirements.txt} \
      "$root"/{config,csrukf_ros,launch,msg,resource} "$build/src" &&
    colcon_build "$build/src" install --symlink-install --cmake-force-configure
}

use_wheels() {
  once wheels "$(cksum <"$wheel_list")" install_wheels || return 1
  export CMAKE_PREFIX_PATH=$venv AMENT_PREFIX_PATH=$venv
  # The wheels re-execute Python to set this; done once here, every start is faster.
  LD_LIBRARY_PATH=$(python -c 'import os; print(os.environ["LD_LIBRARY_PATH"])')
  export LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE=1
  # With no distribution there is no robot to talk to, unless the user says otherwise.
  export ROS_AUTOMATIC_DISCOVERY_RANGE=${ROS_AUTOMATIC_DISCOVERY_RANGE:-LOCALHOST}
}

use_package() {
  local sources
  sources=$(cd "$root" && { find csrukf_ros launch config -type f ! -name '*.pyc' | sort &&
    cat CMakeLists.txt package.xml msg/* resource/*; } | cksum)
  use_interfaces transforms tf2_msgs && once package "$root $sources" build_package &&
    source "$build/install/local_setup.bash"
}

set_up() {
  distribution=
  if [ -n "${ROS_DISTRO:-}" ] && python3 -c 'import rclpy' 2>/dev/null; then
    distribution=$ROS_DISTRO
  fi
  wheels=${CSRUKF_WHEELS:-jazzy}
  wheel_list=$root/scripts/wheels/$wheels.txt
  if [ ! -f "$wheel_list" ]; then
    say "CSRUKF_WHEELS must be kilted or jazzy, not $wheels"
    exit 2
  fi
  build=$root/.build/${distribution:-$wheels-wheels}
  venv=$build/venv
  mkdir -p "$build" && touch "$root/.build/COLCON_IGNORE"
  exec 9>"$build/lock" && flock 9

  # One lock for every build, since apt runs only once at a time.
  { flock 8 && has_system_packages || once system "$(date)" install_system_packages || true; } \
    8>"$root/.build/lock"
  if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))'; then
    say "Python 3.10 or newer is needed"
    exit 1
  fi
  once python "$root $(cat "$root/requirements.txt" "$root/scripts/requirements.txt" | cksum)" \
    install_python_packages || exit 1
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
  # Else, from the checkout's root, the source folder hides the generated messages.
  export PYTHONSAFEPATH=1

  if [ -n "$distribution" ] || { has_system_packages && use_wheels; }; then
    use_package || exit 1
    export CSRUKF_ROS=${distribution:-wheels}
  else
    say "no ROS 2 is sourced, and its wheels cannot be used here: only what needs no ROS will run"
    once editable "$root" pip install --no-deps -e "$root" || exit 1
    export CSRUKF_ROS=none
  fi
  exec 9>&-
}

# Keeps DDS on this host, and apart from any robot on it.
isolate() {
  export ROS_DOMAIN_ID=$((60 + RANDOM % 40)) ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
  unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
  [ "$CSRUKF_ROS" != humble ] || export ROS_LOCALHOST_ONLY=1
}

set_up
