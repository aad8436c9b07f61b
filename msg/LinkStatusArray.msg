# The tracker's state and its verdicts, stamped like the pose.
uint8 INITIALIZING=0
uint8 TRACKING=1
uint8 DEGRADED=2
uint8 LOST=3

std_msgs/Header header
uint8 state
LinkStatus[] links
