# One epoch, of one range or many. header.frame_id may name the tag's frame.
std_msgs/Header header
UwbRange[] ranges
