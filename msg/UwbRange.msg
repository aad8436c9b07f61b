# One range from the tag to an anchor. A zero in an optional field means "not given".
string anchor_id
float64 range     # m
float64 std_dev   # m, optional
float64 rx_power  # dBm, optional: total received power
float64 fp_power  # dBm, optional: first-path power
