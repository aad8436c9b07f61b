"""Parameters, their files and the anchors that they give."""
