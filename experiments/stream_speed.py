"""What a live stream costs: python experiments/stream_speed.py

Streams a simulated ride and a simulated run through the pretrained models, each after 64 earlier workouts.
"""

import time

import numpy as np

from hrlab.prediction import load_predictor
from hrlab.workouts.simulate import simulate

for sport in ("cycling", "running"):
    *earlier, workout = simulate(1, 65, duration_s=(1800, 1800), run_share=sport == "running")
    profile = load_predictor().profile(workout, earlier)
    started = time.perf_counter()
    stream = profile.stream(workout)
    opened_s, times_s = time.perf_counter() - started, []
    for second in range(len(workout)):
        sample = {name: float(values[second]) for name, values in workout.channels.items()}
        started = time.perf_counter()
        stream.update(**sample)
        times_s.append(time.perf_counter() - started)
    started = time.perf_counter()
    stream.effort_for(150)
    answered_s = time.perf_counter() - started
    median, slow = 1000 * np.quantile(times_s, [0.5, 0.99])
    print(
        f"{sport}: a sample takes {median:.2f} ms (99th percentile {slow:.2f}), "
        f"opening {1000 * opened_s:.0f} ms, and effort_for {1000 * answered_s:.0f} ms"
    )
