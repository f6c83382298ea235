import numpy as np
import pytest

from hrlab.anomalies import Finding
from hrlab.qc import Fix, Reviewer, Verdict, load_preset
from hrlab.qc.judge import CheckSettings
from hrlab.qc.repairs import FixSettings, take_repairs, try_fixes
from hrlab.qc.trace import Trace
from tests.qc.checking import Checker


def check(records, rule_id, **entry):
    rules = load_preset("default")
    rules[rule_id] |= entry
    return Checker(rules).check(records)


def actions(result):
    return [(change.source, change.action) for change in result.applied]


def test_repair_takes_the_engines_values_and_names_the_rule(run, found):
    records = run(1)
    records.channels["hr"][500:530], records.channels["hr"][900:920] = 0, np.nan
    records.channels["hr"][1500:1700] = 133
    gaps = Finding("hr", "dropout", 500, 530), Finding("hr", "dropout", 900, 920)
    faults = found(records, *gaps, Finding("hr", "stuck", 1500, 1700, repaired=False, emptied=True))
    result = Checker().check(records, faults)
    assert actions(result) == [("HR01", "interpolate"), ("engine", "interpolate"), ("HR05", "mask")]
    assert result.decision == "FIX"
    np.testing.assert_array_equal(result.cleaned.hr, faults.workout.hr)


def test_an_impossible_value_that_the_engine_leaves_needs_a_look(run, found):
    records = run(power=np.where(np.arange(300) == 90, 30000, 200))
    result = Checker().check(records, found(records))
    assert (result.decision, result.rules, result.changes) == ("REVIEW", ["PW01"], [])


def test_impossible_power_is_repaired(run):
    ride = run(1, sport="cycling", power=np.where(np.arange(3000) == 900, 30000, 200 + np.arange(3000) % 7))
    result = Checker().check(ride)
    assert (result.decision, actions(result)) == ("FIX", [("PW01", "interpolate")])
    assert result.cleaned.records.channels["power"].max() < 210


@pytest.mark.parametrize("value", [1, 140])
def test_what_the_engine_would_fill_in_is_no_recording(run, found, value):
    records = run()
    records.channels["hr"][30:] = value
    result = Checker().check(records, found(records, Finding("hr", "stuck", 300, 3000)))
    assert (result.decision, result.reason) == (
        "EXCLUDE",
        "only 10% of the recorded time has a usable heart rate",
    )


@pytest.fixture
def on_change(run):
    """A run whose heart rate is written only when it changes, and the values that it held."""
    rng = np.random.default_rng(0)
    steps = rng.choice([1, 1, 2, 3, 22], 1000)
    held = np.repeat(150.0 + np.arange(1000) % 2, steps)[:3000]
    return run(1, hr=np.where(np.diff(held, prepend=0) != 0, held, np.nan)), held


@pytest.mark.parametrize("repaired", [True, False])
def test_a_correction_keeps_the_holds_of_a_sensor_that_writes_on_change(on_change, found, repaired):
    records, held = on_change
    faults = found(records, Finding("hr", "offset", 1000, 1300, repaired=repaired, emptied=not repaired))
    cleaned, _ = take_repairs(Trace.of(records), faults, {faults.findings[0]: "reviewer"})
    held[1000:1300] = faults.workout.hr[1000:1300]
    np.testing.assert_array_equal(cleaned.hr, held)
    assert cleaned.hr_share == pytest.approx(1.0 if repaired else 0.9)


def test_a_reviewers_fix_keeps_them_too(on_change):
    records, held = on_change
    fixed, _, objection = try_fixes(Trace.of(records), [Fix("interpolate", 1000, 1300)], None, FixSettings())
    held[1000:1300] = np.nan
    assert objection is None
    np.testing.assert_array_equal(fixed.hr, held)


def test_heart_rate_in_every_fifth_record_is_whole(run):
    records = run(1)
    records.channels["hr"][np.arange(3000) % 5 > 0] = np.nan
    result = Checker().check(records)
    assert (result.decision, result.workout_type.name) == ("KEEP", "STEADY")


def test_interpolate_bridges_a_short_hole_and_leaves_a_long_one_missing(run, found):
    records = run()
    hr = records.channels["hr"]
    hr[50:53] = hr[100:104] = 0
    rules = load_preset("default") | {"HR01": {"action": "interpolate"}}
    result = Checker(rules).check(records, found(records))
    assert actions(result) == [("HR01", "interpolate"), ("HR01", "mask")]
    np.testing.assert_allclose(result.cleaned.hr[49:54], np.linspace(hr[49], hr[53], 5))
    assert np.isnan(result.cleaned.hr[100:104]).all()
    assert Checker("endomondo").check(records).reason == "HR01 HR_ZERO"


def test_cap(run):
    records = run()
    records.channels["altitude"][100:] = 7000
    assert check(records, "AL02", action="cap").cleaned.records.channels["altitude"].max() == 6000
    records.channels["speed"][100:110] = 10
    assert check(records, "SP01", action="cap").cleaned.speed_kmh.max() == 25


def test_smooth_removes_a_spike_and_nothing_else(run):
    records, true = run(), run().channels["altitude"]
    records.channels["altitude"][100] += 200
    altitude = Checker().check(records).cleaned.records.channels["altitude"]
    assert altitude[100] == pytest.approx(true[100], abs=0.2)
    np.testing.assert_array_equal(np.delete(altitude, 100), np.delete(true, 100))


def test_duplicates_are_dropped(run):
    records = run()
    records.time_s[101:103] = 1000
    result = Checker().check(records)
    assert (result.decision, len(result.cleaned), result.cleaned.steps_s.min()) == ("FIX", 298, 10)


def test_split_keeps_the_pieces_that_are_long_enough(run):
    records = run()
    records.time_s[150:] += 400
    records.time_s[290:] += 400
    result = check(records, "TS01", action="split")
    assert [(piece.time_s[0], len(piece)) for piece in result.segments] == [(0, 150), (1900, 140)]
    assert len(Checker().check(records).segments) == 1


def test_a_gap_can_be_interpolated(run):
    records = run()
    records.time_s[100:] += 90
    cleaned = check(records, "TS02", action="interpolate", fill_s=120).cleaned
    assert set(cleaned.steps_s) == {10}
    assert len(cleaned.readings) == 309


def test_padding_is_trimmed(run):
    records = run()
    records.channels["hr"][:20] = records.channels["hr"][120:] = 0
    (piece,) = Checker().check(records).segments
    assert piece.time_s[[0, -1]].tolist() == [200, 1190]
    records.channels["hr"][40:] = 0
    assert Checker().check(records).decision == "EXCLUDE"


def test_ragged_channels_can_be_trimmed(run):
    records = run(speed=run().channels["speed"][:280])
    assert Checker().check(records).decision == "EXCLUDE"
    assert len(check(records, "DI01", action="trim").cleaned) == 280


@pytest.mark.parametrize(
    ("bpm", "fix", "objection"),
    [
        (-60, Fix("add", 720, value=150), "would span"),
        (-60, Fix("add", 1500, value=30), "does not remove a step"),
        (-60, Fix("add", 720, value=-20), "does not remove a step"),
        (-60, Fix("add", 9000, value=60), "covers no record"),
        (-60, Fix("interpolate", 100), "too little heart rate"),
        (0, Fix("add", value=20), "neither a step nor"),
    ],
)
def test_an_implausible_fix_is_rolled_back_and_recorded(shifted, bpm, fix, objection):
    class Rash(Reviewer):
        def review(self, case):
            return Verdict("FIX", "a guess", fixes=(fix,))

    records = shifted(bpm)
    result = Checker(reviewer=Rash(), settings=CheckSettings(review_all=True)).check(records)
    assert result.decision == "REVIEW"
    assert objection in result.changes[0].status
    assert np.isnan(result.offset).all()
    np.testing.assert_array_equal(result.cleaned.hr, records.channels["hr"])
