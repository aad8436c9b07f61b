"""Replay, metrics, reports, baselines, anchor calibration and the paper's study."""
