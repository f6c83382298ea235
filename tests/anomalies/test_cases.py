"""The small failing inputs beside the real recordings, with the pretrained models and no history."""

import numpy as np
import pytest

from hrlab.anomalies import Engine
from hrlab.anomalies.paired import score_pairs
from hrlab.prediction import load_predictor
from hrlab.qc.judge import Judge
from hrlab.workouts import read_cohort


@pytest.fixture(scope="module")
def case(real_data):
    def cleaned(name):
        """A file, or the last workout of a folder."""
        if not (path := real_data.parent / "cases" / name).exists():
            pytest.skip(f"{path} is absent")
        *_, result = Engine(load_predictor()).clean(read_cohort([path]))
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


RHYTHMS = {
    "tachycardia-episode.csv": (1600, 1840),
    "rhythm-early-running.csv": (150, 390),
    "rhythm-15s-running.csv": (700, 715),
}


@pytest.mark.parametrize("name", RHYTHMS)
def test_a_fast_rhythm_is_reported_and_left(case, name):
    cleaned = case(name)
    assert spans(cleaned, "hr") == [("plateau", *RHYTHMS[name])] and not cleaned.changed().any()
    evidence = cleaned.findings[0].evidence
    assert "real change of rhythm looks the same" in evidence and "than a heart can" not in evidence


@pytest.mark.parametrize("name", ["speed-zero", "average-speed"])
def test_heart_rate_is_unchanged_where_the_speed_is_wrong(case, name):
    assert not case(name).changed().any()


def test_each_deep_dip_of_a_treadmill_test_is_found(case):
    cleaned = case("treadmill-test-dips.csv")
    faults = cleaned.faults()
    for start, end in ((110, 136), (160, 186), (380, 402), (440, 455), (580, 600)):
        assert faults[(start + end) // 2]
    assert np.abs(cleaned.workout.hr - cleaned.raw.hr)[[145, 420, 500]].max() < 10


def test_a_reading_that_is_stuck_in_every_other_second_is_repaired(case):
    cleaned = case("ride-every-other-second-stuck.csv")
    assert [f.kind for f in cleaned.findings] == ["stuck"] and not cleaned.changed()[1::2].any()
    assert cleaned.workout.hr.mean() == pytest.approx(131.3, abs=2)


def test_rough_locks_are_repaired(real_data):
    if not (path := real_data.parent / "cases/rough-locks").is_dir():
        pytest.skip(f"{path} is absent")
    figures = score_pairs(read_cohort([path]), Engine(load_predictor())).table.iloc[0]
    assert figures["removed"] >= 0.7 and figures["harm"] <= 0.003


def test_poor_wrist_sensors_are_reported_and_not_harmed(real_data):
    table = score_pairs(read_cohort([real_data / "paired-lab"]), Engine(load_predictor())).table
    assert table["found"][0] >= 0.5 and table["false_alarms"][0] <= 0.05 and table["harm"].max() <= 0.005


def test_the_verdict_names_a_sensor_that_is_mostly_wrong(real_data):
    (cleaned,) = Engine(load_predictor()).clean(read_cohort([real_data / "paired-lab/pinetime-2"]))
    (result,) = Judge().judge([(cleaned.raw.records, cleaned)])
    assert result.decision == "REVIEW" and "unreliable sensor" in result.reason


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
