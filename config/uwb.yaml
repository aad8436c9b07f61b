/**:
  ros__parameters:
    # Each antenna's position in the map, in metres, under the id that the driver reports.
    # These are the simulated room's.
    anchors:
      A0: {x: 0, y: 0, z: 2.2}
      A1: {x: 12, y: 0, z: 2}
      A2: {x: 12, y: 8, z: 2.2}
      A3: {x: 0, y: 8, z: 2}
      A4: {x: 6, y: 0, z: 2.4}
      A5: {x: 6, y: 8, z: 2.4}

    # tag_height: 0.3  # the z of the robot's antenna, unless TF has the tag's frame
    # base_frame_id: base_link  # unless it is base_footprint

    # Unless the driver publishes csrukf_ros/UwbRangeArray on uwb/ranges, name it:
    # input: {preset: dwm1001, topic: /ID_0B1C/distances}
