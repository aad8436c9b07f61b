"""Sets up a site from whole drives: calibration, survey, smoothing and planning."""
