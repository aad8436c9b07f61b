# Each preset gives input.* values, whose paths docs/drivers.md explains. `messages` are the names
# by which it is recognized, without their packages, which forks rename.
nooploop_nodeframe2: &nooploop
  messages: [LinktrackNodeframe2]
  topic: nlink_linktrack_nodeframe2
  items: nodes
  anchor_id: id
  range: dis
  rx_power: rx_rssi
  fp_power: fp_rssi
  tag_id: /id
  only: role=0|1  # plain nodes and anchors, but not other tags
nooploop_nodeframe3:
  <<: *nooploop
  messages: [LinktrackNodeframe3]
  topic: nlink_linktrack_nodeframe3
nooploop_nodeframe4:
  messages: [LinktrackNodeframe4]
  topic: nlink_linktrack_nodeframe4
  items: tags[].anchors
  anchor_id: id
  range: dis
  tag_id: ../id
nooploop_tagframe0:
  messages: [LinktrackTagframe0]
  topic: nlink_linktrack_tagframe0
  items: dis_arr
  tag_id: /id
nooploop_anchorframe0:
  messages: [LinktrackAnchorframe0]
  topic: nlink_linktrack_anchorframe0
  items: nodes[].dis_arr
  tag_id: ../id
dwm1001:
  messages: [UWBMeas]
  items: measurements
  anchor_id: id
  range: dist
  anchor_position: [location.x, location.y, location.z]
dwm1001_anchor:
  messages: [Anchor]
  topics: [/dwm1001/anchor0, /dwm1001/anchor1, /dwm1001/anchor2, /dwm1001/anchor3]
  anchor_id: id
  range: distanceFromTag|distance_from_tag
  anchor_position: [x, y, z]
dwm1001_shell:
  messages: [String]
makerfabs:
  messages: [String]
dwm3001_cli:
  messages: [String]
mauwb:
  messages: [String]
trek1000:
  messages: [String]
gtec: &gtec
  messages: [Ranging]
  topic: /gtec/uwb/ranging/pozyx
  anchor_id: anchor_id|anchorId|destination_id|destinationId
  tag_id: tag_id|tagId|origin_id|originId
  range: range
  unit: mm
pozyx:
  <<: *gtec
  messages: [PozyxRanging]
pozyx_simulation:
  messages: [uwb_data, UwbData]
  topic: uwb_data_topic
  anchor_id: destination_id
  range: distance
  unit: mm
px4:
  messages: [UwbDistance]
  topic: fmu/out/uwb_distance
  range: anchor_distance
  nlos: nlos
  unit: cm
decar:
  messages: [RangeStamped]
  topic: uwb/range
  anchor_id: to_id
  tag_id: from_id
  either_way: true
  range: range
mrs:
  messages: [RangeWithCovarianceArrayStamped]
  topic: uwb_range/range
  items: ranges
  anchor_id: id
  range: range.range
  variance: variance
aau:
  messages: [TwoWayRangeStamped]
  topic: ranging
  anchor_id: UWB_ID2|uwb_id2
  tag_id: UWB_ID1|uwb_id1
  either_way: true
  range: range_raw
  los: LOS|los
marvelmind:
  messages: [BeaconDistance, beacon_distance]
  topic: beacon_raw_distance
  anchor_id: address_beacon
  tag_id: address_hedge
  range: distance_m
mrpt:
  messages: [ObservationRangeBeacon]
  topic: beacon
  items: sensed_data
  anchor_id: id
  range: range
  std_dev: /sensor_std_range
range_by_frame:
  messages: [Range]
  anchor_id: header.frame_id
  range: range
range_by_topic:
  messages: [Range]
  range: range
multi_array:
  messages: [Float32MultiArray, Float64MultiArray]
  items: data
