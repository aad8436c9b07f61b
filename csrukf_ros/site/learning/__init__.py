"""`learn: true`: the site is fitted while the robot works."""
