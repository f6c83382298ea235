from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hrlab.prediction import load_predictor
from hrlab.workouts import Workout


@pytest.mark.parametrize(("sport", "matters"), [("cycling", False), ("running", True)])
def test_temperature_moves_the_expectation_of_a_run_but_not_of_a_ride(sport, matters):
    predictor, speed = load_predictor(), np.full(300, 3.0, np.float32)
    plain = Workout(workout_id="w", athlete="ann", channels={"speed": speed}, paused=np.zeros(300, bool))
    whole, streamed = set(), set()
    for celsius in (5.0, 35.0):
        workout = replace(plain, sport=sport).with_channels(temperature=np.full(300, celsius, np.float32))
        whole.add(predictor.profile(workout).expect(workout).hr[-1])
        stream = predictor.stream(sport=sport)
        streamed.add([stream.update(speed=3.0, temperature=celsius) for _ in range(30)][-1].expected)
    assert len(whole) == len(streamed) == 1 + matters


def test_a_model_stored_before_the_setting_existed_still_reads_temperature_on_rides():
    stored = Path(__file__).parent / "format_1/kinetic_2"
    assert "temperature_on_rides" not in (stored / "model.json").read_text()
    assert load_predictor(stored).for_sport("cycling").model.ignored_channels("cycling") == ()
