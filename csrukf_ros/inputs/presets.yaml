# Each preset gives input.* values. "a|b" takes the first field that the type has, and a leading
# "/" starts from the message rather than the item. Types are left out: forks rename packages.
nooploop_nodeframe2: &nooploop
  topic: nlink_linktrack_nodeframe2
  items: nodes
  anchor_id: id
  range: dis
  rx_power: rx_rssi
  fp_power: fp_rssi
  tag_id: /id
  only: role=1
nooploop_nodeframe3:
  <<: *nooploop
  topic: nlink_linktrack_nodeframe3
nooploop_tagframe0:
  topic: nlink_linktrack_tagframe0
  items: dis_arr
  tag_id: /id
dwm1001:
  items: measurements
  anchor_id: id
  range: dist
dwm1001_anchor:
  topics: [/dwm1001/anchor0, /dwm1001/anchor1, /dwm1001/anchor2, /dwm1001/anchor3]
  anchor_id: id
  range: distanceFromTag|distance_from_tag
gtec: &gtec
  topic: /gtec/uwb/ranging/pozyx
  anchor_id: anchor_id|anchorId
  tag_id: tag_id|tagId
  range: range
  unit: mm
pozyx: *gtec
decar:
  topic: uwb/range
  anchor_id: to_id
  tag_id: from_id
  either_way: true
  range: range
mrs:
  topic: uwb_range/range
  items: ranges
  anchor_id: id
  range: range.range
  variance: variance
aau:
  topic: ranging
  anchor_id: UWB_ID2|uwb_id2
  tag_id: UWB_ID1|uwb_id1
  either_way: true
  range: range_raw
  los: LOS|los
marvelmind:
  topic: beacon_raw_distance
  anchor_id: address_beacon
  tag_id: address_hedge
  range: distance_m
range_by_frame:
  anchor_id: header.frame_id
  range: range
range_by_topic:
  range: range
multi_array:
  items: data
