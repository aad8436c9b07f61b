# What the tracker made of one range.
uint8 LOS=0
uint8 NLOS=1
uint8 SHORT=2   # rejected: much shorter than the position allows
uint8 FROZEN=3  # rejected: repeated while the tag moved

string anchor_id
uint8 verdict
float64 nlos_probability
float64 range     # m, with range_offset and range_scale taken out
float64 residual  # m, by how much the range was longer than the tracker expected
