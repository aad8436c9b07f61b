# What navigation.launch.py changes in nav2_bringup's own params/nav2_params.yaml.

bt_navigator:
  ros__parameters:
    # In ms. With the example's 20, a busy computer aborts goals that were only slow to be accepted.
    default_server_timeout: 500

controller_server:
  ros__parameters:
    FollowPath:
      # It needs little CPU, and has the same name in every distribution.
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController

# From Kilted on the example has zone filters, whose masks nothing serves here.
local_costmap:
  local_costmap:
    ros__parameters:
      keepout_filter: {enabled: false}

global_costmap:
  global_costmap:
    ros__parameters:
      keepout_filter: {enabled: false}
      speed_filter: {enabled: false}
