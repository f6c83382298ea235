"""The charts of a cleaned workout."""

import re

import numpy as np
import pytest

from hrlab.anomalies import CapDetector, cleaned_frame, findings_table
from hrlab.charts import as_figure
from hrlab.reports.workout_plot import WIDTH, workout_charts
from hrlab.workouts import Expectation, Workout


def tables(hr):
    workout = Workout(channels={"hr": np.float32(hr)}, paused=np.zeros(len(hr), bool))
    cleaned = CapDetector().clean(workout, Expectation(np.full(len(hr), 130.0), np.full(len(hr), 7.0)))
    return cleaned_frame(cleaned), findings_table([(workout, cleaned.findings)]), "running"


def test_one_second_of_a_long_workout_still_shows_with_its_repair():
    (chart, key), _ = workout_charts(*tables(np.where(np.arange(36_000) == 9001, 240, 120)))
    paths = dict(re.findall(r'<path class="([a-z ]+)"[^>]* d="M([\d,]+)h0', chart.__html__()))
    recorded, repaired = (
        np.array(paths[name].split(","), int).reshape(-1, 2) for name in ("measured", "repaired")
    )
    (spike,) = recorded[recorded[:, 1] < recorded[0, 1]]
    assert len(recorded) <= 2 * WIDTH and spike[0] in repaired[:, 0]
    assert list(key) == ["expected", "recorded", "repaired, with 90% band", "finding, repaired"]


@pytest.mark.parametrize("hr", [[120], [np.nan] * 5, [120, 240, np.nan, 120]])
def test_a_page_and_a_figure_show_the_same_however_little_there_is(hr):
    (_, key), (effort, _) = workout_charts(*tables(hr))
    figure = as_figure(workout_charts(*tables(hr)))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(key)
    assert effort.name == figure.axes[1].get_ylabel() == "no effort channel"
