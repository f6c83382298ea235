"""Put known faults into clean workouts."""
