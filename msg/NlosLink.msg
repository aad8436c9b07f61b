string anchor_id
float64 probability  # 0 is LOS, 1 is NLOS
