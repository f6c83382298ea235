"""The default detector: the sensor switches between regimes, and the likeliest path is decoded."""
