# Labels for the ranges with this stamp, and for later ones until they expire.
std_msgs/Header header
NlosLink[] links
