# Field layouts of other projects' interfaces, built where ROS does not provide them.
tf2_msgs:
  msg/TFMessage.msg: ["geometry_msgs/TransformStamped[] transforms"]
bond:
  msg/Status.msg: [std_msgs/Header header, string id, string instance_id, bool active,
                   float32 heartbeat_timeout, float32 heartbeat_period]
nav2_msgs:
  srv/SetInitialPose.srv: [geometry_msgs/PoseWithCovarianceStamped pose, "---"]

# The drivers' messages, under one name that no driver has, as a fork's would be.
uwb_driver_layouts:
  msg/LinktrackNode2.msg: [uint8 role, uint8 id, float32 dis, float32 fp_rssi, float32 rx_rssi]
  msg/LinktrackNodeframe2.msg: [uint8 role, uint8 id, uint32 local_time, uint32 system_time,
    float32 voltage, "float32[3] pos_3d", "float32[3] eop_3d", "float32[3] vel_3d",
    "float32[3] angle_3d", "float32[4] quaternion", "float32[3] imu_gyro_3d",
    "float32[3] imu_acc_3d", "LinktrackNode2[] nodes"]
  msg/LinktrackNodeframe3.msg: [uint8 role, uint8 id, uint32 local_time, uint32 system_time,
    float32 voltage, "LinktrackNode2[] nodes"]
  msg/LinktrackTagframe0.msg: [uint8 role, uint8 id, uint32 local_time, uint32 system_time,
    float32 voltage, "float32[3] pos_3d", "float32[3] eop_3d", "float32[3] vel_3d",
    "float32[8] dis_arr", "float32[3] angle_3d", "float32[4] quaternion",
    "float32[3] imu_gyro_3d", "float32[3] imu_acc_3d"]
  msg/LinktrackTag.msg: [uint8 role, uint8 id, "float32[3] pos_3d", "float32[8] dis_arr"]
  msg/LinktrackAnchorframe0.msg: [uint8 role, uint8 id, uint32 local_time, uint32 system_time,
    float32 voltage, "LinktrackTag[] nodes"]
  msg/LinktrackNode4Anchor.msg: [uint8 id, float32 dis]
  msg/LinktrackNode4Tag.msg: [uint8 id, float32 voltage, "LinktrackNode4Anchor[] anchors"]
  msg/LinktrackNodeframe4.msg: [uint8 role, uint8 id, uint32 local_time, uint32 system_time,
    float32 voltage, "LinktrackNode4Tag[] tags"]
  msg/PozyxRanging.msg: [int32 origin_id, int16 origin_type, int32 destination_id,
    int16 destination_type, int32 range, int32 ts, int32 seq, float64 rx_power]
  msg/UwbData.msg: ["int64[] destination_id", "float64[] distance"]
  msg/UwbDistance.msg: [uint64 timestamp, "uint16[12] anchor_distance", "bool[12] nlos"]
  msg/SingleRangeBeaconObservation.msg: [float64 range, int32 id]
  msg/ObservationRangeBeacon.msg: [std_msgs/Header header, geometry_msgs/Pose sensor_pose_on_robot,
    float64 min_sensor_distance, float64 max_sensor_distance, float64 sensor_std_range,
    "SingleRangeBeaconObservation[] sensed_data"]
  msg/HomeMade.msg: [float64 d0, float64 d1, float64 d2]
  msg/Anchor.msg: [string id, geometry_msgs/Point location, float64 dist]
  msg/UWBMeas.msg: ["Anchor[] measurements"]
  msg/Ranging.msg: [int16 anchor_id, int16 tag_id, int32 range, int32 seq, float64 rss,
    float64 error_estimation]
  msg/RangeStamped.msg: [std_msgs/Header header, float32 range, uint8 from_id, uint8 to_id,
    float32 covariance, uint64 tx1, uint64 rx1, uint64 tx2, uint64 rx2, uint64 tx3, uint64 rx3,
    float32 fpp1, float32 fpp2, float32 skew1, float32 skew2]
  msg/RangeWithCovarianceIdentified.msg: [uint64 id, sensor_msgs/Range range, float64 variance,
    float64 power_a, float64 power_b]
  msg/RangeWithCovarianceArrayStamped.msg: [std_msgs/Header header,
    "RangeWithCovarianceIdentified[] ranges"]
  msg/TwoWayRangeStamped.msg: [std_msgs/Header header, float64 range_raw, float64 range_corr,
    float32 rr, uint32 uwb_id1, uint32 uwb_id2, char type_id1, char type_id2, bool los]
  msg/BeaconDistance.msg: [uint8 address_hedge, uint8 address_beacon, float64 distance_m]

# Field names that ROS 2 forbids, so these are met only in ROS 1 bags.
ros1_driver_layouts:
  msg/Anchor.msg: [string id, float64 x, float64 y, float64 z, float64 distanceFromTag]
  msg/Ranging.msg: [int16 anchorId, int16 tagId, int32 range, int32 seq, float64 rss,
    float64 errorEstimation]
  msg/TwoWayRangeStamped.msg: [std_msgs/Header header, float32 range_raw, float32 range_corr,
    float32 R, uint32 UWB_ID1, uint32 UWB_ID2, uint8 type_ID1, uint8 type_ID2, bool LOS]
