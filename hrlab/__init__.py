"""Heart-rate modelling, sensor-fault repair and other tools for wearable sensor data."""
