"""What is believed about the robot, the radios and the site. No decisions are made here."""
