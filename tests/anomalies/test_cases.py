"""The small failing inputs beside the real recordings, with the pretrained models and no history."""

import numpy as np
import pytest

from hrlab.anomalies import Engine
from hrlab.prediction import load_predictor
from hrlab.workouts import read_cohort


@pytest.fixture(scope="module")
def case(real_data):
    def cleaned(name):
        if not (path := real_data.parent / "cases" / name).is_file():
            pytest.skip(f"{path} is absent")
        (result,) = Engine(load_predictor()).clean(read_cohort([path]))
        assert not result.error
        return result

    return cleaned


def spans(cleaned, channel):
    return [(f.kind, f.start_s, f.end_s) for f in cleaned.findings if f.channel == channel]


def test_a_placeholder_is_no_heart_rate(case):
    cleaned = case("hr-placeholder-1.tcx.gz")
    assert np.isnan(cleaned.workout.hr).all() and cleaned.notes[0].startswith("no heart rate")


def test_a_long_freeze_is_left_empty(case):
    cleaned = case("hr-frozen-35min.csv")
    assert spans(cleaned, "hr") == [("stuck", 301, 2400)] and np.isnan(cleaned.workout.hr[301:]).all()


SOUND = [
    "watch-hr-on-change.fit",
    "watch-hr-every-5s.fit",
    "doubled-records.fit",
    "real-sprints.csv",
    "lab-protocol.csv",
    "apple-outdoor-pause.zip",
    "apple-hr-every-2min.xml",
]


@pytest.mark.parametrize("name", SOUND)
def test_sound_recordings_have_no_finding(case, name):
    assert case(name).findings == []


def test_a_heart_rate_that_sits_on_the_step_rate_is_unchanged(case):
    cleaned = case("steady-run-hr-equals-cadence.csv")
    assert np.array_equal(cleaned.workout.hr, cleaned.raw.hr)


def test_a_fast_rhythm_is_reported_and_left(case):
    cleaned = case("tachycardia-episode.csv")
    assert spans(cleaned, "hr") == [("plateau", 1600, 1840)] and not cleaned.changed().any()
    assert "real change of rhythm looks the same" in cleaned.findings[0].evidence


def test_power(case):
    assert case("power-zeros-frequent.csv").workout.channel("power")[300:1500].mean() == pytest.approx(
        210.7, abs=1
    )
    assert spans(case("power-zeros-trainer.csv"), "power") == [
        ("dropout", s, s + 68) for s in (450, 750, 1000, 1300)
    ]
    spike = case("power-spike-6s.csv")
    assert spans(spike, "power") == [("spike", 700, 706)]
    assert spike.workout.channel("power")[700:706].mean() == pytest.approx(230, abs=15)
