"""UWB localization with a constrained square-root unscented Kalman filter."""
