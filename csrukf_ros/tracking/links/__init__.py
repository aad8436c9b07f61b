"""What is believed of each link: its noise, its path and the prior of its bias."""
