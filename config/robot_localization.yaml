# A map-frame EKF: position from UWB, velocities from the wheels.
/**:
  ros__parameters:
    two_d_mode: true
    world_frame: map
    map_frame: map
    odom_frame: odom
    base_link_frame: base_footprint
    transform_time_offset: 0.2  # s ahead, so that a look-up at the present need not wait
    print_diagnostics: true  # else it never counts its output, and reports that as an error

    # Each list is x y z, roll pitch yaw, their six velocities, and three accelerations.
    pose0: uwb/pose
    pose0_config: [true, true, false, false, false, false,
                   false, false, false, false, false, false, false, false, false]
    odom0: odom
    odom0_config: [false, false, false, false, false, false,
                   true, true, false, false, false, true, false, false, false]
