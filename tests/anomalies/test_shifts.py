"""A drop from one sample to the next, in a run that is sampled every 10 s or less often."""

import numpy as np
import pytest

from hrlab.anomalies.regimes.decision import assess
from hrlab.anomalies.regimes.glitches import find_glitches
from hrlab.anomalies.regimes.judgement import REGIMES, Judgement
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.workouts import Expectation, Workout

SECONDS, DROP_S, DROP_BPM = np.arange(2400), 1200, 57


def assessed(true, expected, faulty, cadence=90.0, step_s=10, paused=SECONDS < 0):
    """What is made of `true` with a drop in it, if the network gives these (T,) probabilities of a fault."""
    hr = np.interp(SECONDS, SECONDS[::step_s], (true - DROP_BPM * (SECONDS >= DROP_S))[::step_s])
    hr[paused] = np.nan
    channels = {"hr": hr, "speed": 3 + np.sin(SECONDS / 50) / 10, "cadence": np.full(len(hr), cadence)}
    run = Workout(sport="running", channels=channels, paused=paused)
    regimes, sd = np.zeros((len(REGIMES), len(hr))), np.full(len(hr), 10.0)
    regimes[0], regimes[REGIMES.index("low")] = 1 - faulty, faulty
    expectation = Expectation(expected, sd, channels=("speed",))
    judgement, settings = Judgement(faulty, regimes, true, sd), RegimeSettings()
    return assess(find_glitches(run, settings), expectation, judgement, 0.0, settings)


STEADY = 150 + 3 * np.sin(SECONDS / 50)
SURE = np.where(SECONDS > DROP_S - 10, 0.99, 0.01)


def test_the_heart_s_own_change_is_no_part_of_the_drop():
    true = STEADY + np.clip(SECONDS - DROP_S + 10, 0, 10) * 0.8
    (finding,) = assessed(true, true, SURE).findings
    assert finding.repaired and finding.offset_bpm == pytest.approx(-DROP_BPM, abs=0.5)


def test_a_drop_that_lands_near_half_the_step_rate_is_still_undone():
    result = assessed(STEADY, STEADY, SURE, cadence=150.0 - DROP_BPM)
    assert [finding.kind for finding in result.findings] == ["offset"]
    assert np.nanmax(np.abs(result.trusted - STEADY)[DROP_S:-10]) < 1


@pytest.mark.parametrize(
    ("before", "after", "is_undone"), [(0.2, 0.97, True), (0.97, 0.55, False), (0.96, 0.99, False)]
)
def test_where_both_sides_of_a_drop_are_in_doubt_all_of_each_decides(before, after, is_undone):
    faulty = np.where(SECONDS < DROP_S, before, after)
    faulty[DROP_S - 60 : DROP_S + 60] = 0.7 - 0.1 * (np.arange(120) >= 50)
    late = [f for f in assessed(STEADY, STEADY - 20, faulty).findings if f.end_s > DROP_S + 100]
    assert any(f.repaired and f.kind == "offset" and f.start_s <= DROP_S for f in late) == is_undone


@pytest.mark.parametrize("step_s", [20, 30])
def test_a_drop_in_a_sparse_run_is_one_fault_of_the_right_size_across_a_long_pause(step_s):
    paused = (SECONDS > 1440) & (SECONDS < 2160)
    faulty = np.where(SECONDS > 2000, 0.6, SURE)
    result = assessed(STEADY, STEADY, faulty, step_s=step_s, paused=paused)
    (finding,) = result.findings
    assert finding.repaired and finding.end_s == len(SECONDS)
    assert finding.offset_bpm == pytest.approx(-DROP_BPM, abs=1)
    assert np.nanmax(np.abs(result.trusted - STEADY)) < 3  # the line between the two samples is not raised


def test_a_drop_during_a_pause_is_sized_from_the_levels_on_its_two_sides():
    paused = (SECONDS > DROP_S - 100) & (SECONDS < DROP_S + 100)
    (finding,) = assessed(STEADY, STEADY - 10, SURE, paused=paused).findings
    assert finding.repaired and finding.offset_bpm == pytest.approx(-DROP_BPM, abs=1)


def test_a_drop_that_comes_in_an_easy_spell_lasts_beyond_that_spell():
    true = STEADY - 35 * np.interp(SECONDS, [700, 900, 1300, 1500], [0, 1, 1, 0])
    (finding,) = assessed(true, STEADY, np.where(SECONDS > 1500, 0.05, SURE)).findings
    assert finding.repaired and finding.end_s == len(SECONDS)
    assert finding.offset_bpm == pytest.approx(-DROP_BPM, abs=2)
