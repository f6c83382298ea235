import numpy as np
import pytest

from hrlab.workouts import Records, coverage, resample, values_at_records
from hrlab.workouts.signals import spans

TIME_S = np.arange(1800.0)
HR = np.round(140 + 20 * np.sin(TIME_S / 90) + 2 * np.sin(TIME_S / 7))
BURSTS = np.arange(1800) % 23 < 5
KEPT = {
    "every second": np.ones(1800, bool),
    "every 3 s": TIME_S % 3 == 0,
    "every 10 s": TIME_S % 10 == 4,
    "every 3-10 s": np.isin(TIME_S, np.random.default_rng(0).integers(3, 11, 400).cumsum()),
    "in bursts": BURSTS | (np.arange(1800) % 23 == 13),
    "on change": np.diff(HR, prepend=0) != 0,
    "slow for a part": (TIME_S < 1500) | (TIME_S % 6 == 0),
}


def records(hr, time_s=TIME_S):
    return Records(time_s=time_s, channels={"hr": hr, "speed": np.full(len(hr), 3.0)})


def holes(workout):
    return spans(np.isnan(workout.hr) & ~workout.paused).tolist()


@pytest.mark.parametrize("rhythm", KEPT)
def test_a_slow_heart_rate_has_no_holes(rhythm):
    thinned = records(np.where(KEPT[rhythm], HR, np.nan))
    assert np.abs(resample(thinned).hr - HR).max() <= (0 if rhythm == "on change" else 4)
    assert coverage(thinned) == 1
    np.testing.assert_allclose(values_at_records(thinned), resample(thinned).hr, rtol=1e-6)


@pytest.mark.parametrize("rhythm", KEPT)
@pytest.mark.parametrize("blank", [np.nan, 0])
def test_a_dropout_stays_missing_in_any_rhythm(rhythm, blank):
    hr = np.where(KEPT[rhythm], HR, np.nan)
    hr[540:600] = blank
    ((start, end),) = holes(resample(records(hr)))
    assert 530 <= start <= 540 and 600 <= end <= 610
    assert coverage(records(hr)) == pytest.approx(1 - (end - start) / 1800)


def test_a_pause_is_neither_filled_nor_a_dropout():
    for rhythm in ("every 10 s", "on change"):
        workout = resample(records(np.where(KEPT[rhythm], HR, np.nan), TIME_S + 100 * (TIME_S >= 707)))
        assert spans(np.isnan(workout.hr)).tolist() == spans(workout.paused).tolist() == [[707, 807]]


def test_short_dropouts_of_a_steady_sensor_are_not_a_rhythm():
    hr = HR.copy()
    for start in range(100, 1700, 100):
        hr[start : start + 5] = np.nan
    hr[50] = 0
    assert len(holes(resample(records(hr)))) == 17


def test_a_late_reading_is_no_dropout():
    time_s = np.repeat(TIME_S, 2)
    hr = np.where(np.arange(3600) % 2 == 0, np.repeat(HR, 2), np.nan)
    hr[101], hr[102] = hr[102], np.nan
    assert holes(resample(records(hr, time_s))) == []


def test_a_reference_column_is_a_channel_of_its_own(read_one):
    rows = "".join(f"{s},{0 if 20 <= s < 30 else 150},{120 + s % 2}\n" for s in range(60))
    workout = resample(read_one("secs,hr_reference,hr\n" + rows))
    assert workout.hr.max() == 121
    assert spans(np.isnan(workout.channels["hr_reference"])).tolist() == [[20, 30]]


def test_wrist_and_strap_readings_of_a_fit_file(fit, read_one):
    file = fit()
    for second in range(3):
        file.record(second, (3, "B", 150), (136, "B", 110 * (second > 0)), (144, "B", 150))
    channels = resample(read_one(file.bytes())).channels
    assert channels["hr"].tolist() == channels["hr_external"].tolist() == [150] * 3
    np.testing.assert_array_equal(channels["hr_wrist"], [np.nan, 110, 110])


def test_a_dropout_before_a_pause_ends_there():
    hr = np.where(KEPT["every 10 s"], HR, np.nan)
    hr[650:707] = np.nan
    assert holes(resample(records(hr, TIME_S + 100 * (TIME_S >= 707)))) == [[645, 707]]


def test_a_value_is_held_up_to_a_pause_after_which_it_has_fallen():
    hr = np.where(KEPT["on change"], HR, np.nan)
    hr[670:707], hr[707] = np.nan, 90
    assert holes(resample(records(hr, TIME_S + 100 * (TIME_S >= 707)))) == []
