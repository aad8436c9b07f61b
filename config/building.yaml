# The simulated building: navigation.launch.py's example.
csrukf:
  ros__parameters:
    anchors:
      B0: {x: 0.3, y: 0.3, z: 2.4}
      B1: {x: 11.7, y: 0.3, z: 2.4}
      B2: {x: 23.7, y: 0.3, z: 2.4}
      B3: {x: 23.7, y: 7.0, z: 2.4}
      B4: {x: 17.7, y: 13.7, z: 2.4}
      B5: {x: 6.3, y: 13.7, z: 2.4}
      B6: {x: 0.3, y: 7.0, z: 2.4}
      B7: {x: 12.0, y: 8.0, z: 2.4}

uwb_simulator:
  ros__parameters:
    scenario: building
    follow_route: false
