from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrlab.errors import HrlabError
from hrlab.qc import Found, Trace, load_preset, rule
from hrlab.qc.rules import CATALOGUE, RuleSet
from hrlab.qc.trace import Baseline
from tests.qc.checking import Checker

PRESETS = {name: RuleSet(name) for name in ("default", "endomondo")}


def put(channel, where, base=None):
    """Set part of a channel to the value under test, and the rest to `base` if that is given."""

    def edit(records, value):
        scale = 3.6 if channel == "speed" else 1
        if base is not None:
            records.channels[channel][:] = base / scale
        records.channels[channel][where] = value / scale

    return edit


def hold(channel, value):
    """Hold a channel at `value` for as many records as are under test."""
    return lambda records, count: put(channel, slice(100, 100 + count))(records, value)


def alternate(channel, centre):
    def edit(records, size):
        records.channels[channel] = centre + size * (-1.0) ** np.arange(len(records))

    return edit


def pedal(count):
    def edit(records, watts):
        records.channels["power"] = np.full(len(records), 200.0)
        records.channels["power"][100 : 100 + count] = watts

    return edit


def gap(records, seconds):
    records.time_s[100:] += seconds - 10


def uneven(records, sd):
    records.time_s = np.cumsum(40 + sd * (-1.0) ** np.arange(len(records)))


def correlated(records, r):
    """Slow waves, which the heart's lag hardly changes. Speed starts from zero, as the lag does."""
    phase = 2 * np.pi * records.time_s / 3000
    records.channels["speed"] = 1.3 * (1 - np.cos(phase))
    records.channels["altitude"][:] = 0
    records.channels["hr"] = 130 - 10 * (r * np.cos(phase) + np.sqrt(1 - r * r) * np.cos(5 * phase))


def correlated_at(records, bpm):
    correlated(records, 0.9)
    records.channels["hr"] += bpm - 130


def cut(records, count):
    records.time_s = records.time_s[:count]
    records.channels = {name: values[:count] for name, values in records.channels.items()}


def lasts(records, seconds):
    records.time_s = np.linspace(0, seconds, len(records))


def shorten_hr(records, count):
    records.channels["hr"] = records.channels["hr"][: len(records) - count]


def only(channel):
    def edit(records, count):
        records.channels[channel][count:] = np.nan

    return edit


def slow_heart(records, bpm):
    put("speed", slice(None))(records, 13)
    put("hr", slice(100, 120))(records, bpm)


def both(first, value, second):
    return lambda records, tested: (first(records, value), second(records, tested))


EVERYWHERE, LATER = slice(None), slice(100, None)
# rule, edit, the last value that passes, the first that is hit
SHARED = [
    ("HR01", put("hr", 100), 1, 0),
    ("HR02", put("hr", 100), 30, 29),
    ("HR03", put("hr", 100), 220, 221),
    ("HR04", put("hr", 100, 150), 190, 191),
    ("HR06", alternate("hr", 150), 5, 4.9),
    ("HR07", put("hr", LATER, 150), 100, 99),
    ("HR08", put("hr", LATER, 120), 170, 171),
    ("HR09", slow_heart, 100, 99),
    ("HR10", correlated, -0.19, -0.21),
    ("SP01", put("speed", slice(100, 110)), 25, 25.1),
    ("SP01", hold("speed", 30), 3, 4),
    ("SP02", put("speed", 100), 0, -0.1),
    ("SP03", hold("speed", 0), 6, 7),
    ("SP03", both(hold("speed", 0), 10, put("hr", EVERYWHERE)), 140, 141),
    ("SP05", correlated, 0.06, 0.04),
    ("PW01", pedal(1), 3000, 3001),
    ("PW01", pedal(1), 0, -1),
    ("PW01", pedal(13), 1000, 1001),
    ("PW01", lambda records, count: pedal(count)(records, 1500), 12, 13),
    ("TS01", gap, 300, 301),
    ("TS02", gap, 60, 61),
    ("TS03", gap, 0, -1),
    ("TS04", gap, 1, 0),
    ("TS05", uneven, 29.9, 30.1),
    ("AL01", put("altitude", 100, 100), 150, 151),
    ("AL02", put("altitude", 100), 6000, 6001),
    ("AL02", put("altitude", 100), -500, -501),
    ("AL03", alternate("altitude", 100), 1, 0.99),
    ("AL03", both(alternate("altitude", 100), 0, lasts), 1800, 1801),
    ("DI01", shorten_hr, 0, 1),
    ("DI02", lasts, 300, 299),
    ("DI04", only("hr"), 1, 0),
    ("DI05", only("speed"), 1, 0),
    ("DI06", cut, 1, 0),
    ("OF01", put("hr", EVERYWHERE), 145, 144),
    ("OF01", both(put("hr", EVERYWHERE), 140, put("speed", EVERYWHERE)), 10, 10.1),
    ("OF02", put("hr", 100, 150), 160, 159),
    ("OF02", both(put("hr", EVERYWHERE), 150, lasts), 1200, 1201),
    ("OF03", put("hr", LATER, 150), 100, 99),
    ("OF04", correlated, 0.29, 0.32),
    ("OF04", correlated_at, 140.1, 139.9),
]
OWN = {
    "default": [
        ("HR05", hold("hr", 133), 10, 11),
        ("SP04", put("speed", 100, 10), 30, 30.1),
        ("DI03", only("hr"), 150, 149),
        ("OF05", put("hr", LATER, 150), 136, 135),
    ],
    "endomondo": [
        ("HR05", hold("hr", 133), 20, 21),
        ("SP04", put("speed", 100, 10), 25, 25.1),
        ("DI02", cut, 50, 49),
        ("DI03", cut, 250, 249),
    ],
}
CASES = [pytest.param(p, *case, id=f"{p}-{case[0]}") for p in PRESETS for case in SHARED + OWN[p]]


def hits(records, rule_id, preset="default", baseline=None):
    return [hit for hit in PRESETS[preset].check(Trace.of(records), baseline) if hit.rule == rule_id]


@pytest.mark.parametrize(("preset", "rule_id", "edit", "passes", "fails"), CASES)
def test_each_side_of_the_threshold(run, preset, rule_id, edit, passes, fails):
    for value, expected in ((passes, False), (fails, True)):
        records = run()
        edit(records, value)
        assert bool(hits(records, rule_id, preset)) == expected, value


def test_each_side_of_the_athletes_baseline(run):
    records = run(hr=np.full(300, 150))
    assert not hits(records, "OF06", baseline=Baseline(170, 5))
    assert hits(records, "OF06", baseline=Baseline(171, 5))[0].value == -21


@pytest.mark.parametrize("preset", PRESETS)
def test_every_rule_is_configured_and_tested(run, preset):
    assert set(load_preset(preset)) == set(CATALOGUE)
    assert {case[0] for case in SHARED + OWN["default"]} | {"OF06"} == set(CATALOGUE)
    assert PRESETS[preset].check(Trace.of(run())) == []


def test_a_hit_has_its_severity_span_and_value(shifted):
    records = shifted()
    (hit,) = hits(records, "HR04")
    jump = records.channels["hr"][72] - records.channels["hr"][71]
    assert (hit.severity, hit.start_s, hit.end_s, hit.value) == ("MEDIUM", 710, 720, jump)


def test_a_drop_must_take_under_a_minute_and_a_rise_may_open_the_workout(run):
    time_s = run().time_s
    assert hits(run(hr=np.interp(time_s, [1000, 1050], [160, 109])), "HR07")
    assert not hits(run(hr=np.interp(time_s, [1000, 1060], [160, 109])), "HR07")
    assert not hits(run(hr=np.interp(time_s, [0, 40], [80, 150])), "HR08")


def test_the_default_preset_knows_the_sport(run):
    ride = run(sport="cycling", speed=np.full(300, 35 / 3.6))
    assert not hits(ride, "SP01")
    assert hits(ride, "SP01", "endomondo")


@pytest.mark.parametrize(
    ("channel", "span_s", "value", "decision"),
    [
        ("hr", (0, 0), 0, "KEEP"),
        ("hr", (1000, 1020), 0, "FIX"),
        ("hr", (1000, 1050), 148, "KEEP"),
        ("hr", (1000, 1400), 148, "FIX"),
        ("hr", (1000, 1020), 205, "KEEP"),  # it may be a real fast rhythm
        ("hr", (1000, 1020), 255, "FIX"),
        ("hr", (300, 2700), 0, "EXCLUDE"),
        ("speed", (1000, 1010), 15, "FIX"),
        ("speed", (0, 3000), 9, "EXCLUDE"),
        ("altitude", (1000, 1010), 300, "FIX"),
    ],
)
def test_the_default_preset_decides_alike_at_1_s_and_10_s(run, channel, span_s, value, decision):
    outcomes = []
    for step_s in (1, 10):
        records = run(step_s)
        records.channels[channel][slice(*(time_s // step_s for time_s in span_s))] = value
        result = Checker().check(records)
        outcomes.append(
            (
                result.decision,
                {hit.rule for hit in result.hits},
                result.workout_type and result.workout_type.name,
            )
        )
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == decision


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"HR99": {"action": "flag"}}, "unknown rule 'HR99'"),
        ({"HR03": {"action": "flag", "max_bpm": 220, "max_pbm": 1}}, "max_pbm"),
        ({"HR03": {"action": "flag", "max_bpm": "high"}}, "max_bpm"),
        ({"HR03": {"action": "split", "max_bpm": 220}}, "cannot split"),
        ({"HR03": False}, "action to skip"),
    ],
)
def test_a_bad_entry_is_named(change, message):
    with pytest.raises(HrlabError, match=message):
        RuleSet(load_preset("default") | change)


def test_a_new_rule_is_one_function_and_one_entry(run, monkeypatch):
    monkeypatch.setitem(CATALOGUE, "CA01", None)

    @rule("CA01", "CADENCE_TOO_HIGH", "HIGH", "cadence")
    def too_high(trace, *, max_rpm: float):
        peak = np.nanmax(trace.records.channel("cadence"))
        return [Found(0, len(trace), peak)] if peak > max_rpm else []

    checker = Checker(load_preset("default") | {"CA01": {"action": "exclude", "max_rpm": 200}})
    assert checker.check(run(cadence=np.full(300, 250))).reason == "CA01 CADENCE_TOO_HIGH"


CHECKERS = [Checker(name) for name in PRESETS]
DAMAGE = st.tuples(
    st.sampled_from(["hr", "speed", "altitude", "time"]),
    st.integers(0, 299),
    st.integers(1, 300),
    st.sampled_from([0, np.nan, np.inf, -10, 10, 60, 215, 400, 1e7]),
)


@pytest.mark.filterwarnings("error")
@given(st.lists(DAMAGE, max_size=5), st.integers(1, 300))
def test_any_damage_gets_a_decision_and_leaves_the_input_alone(run, damage, count):
    records = run()
    for channel, start, length, value in damage:
        if channel == "time":
            records.time_s[start:] += value if np.isfinite(value) else -10
        else:
            records.channels[channel][start : start + length] = value
    cut(records, count)
    before = replace(records, channels={name: values.copy() for name, values in records.channels.items()})
    for checker in CHECKERS:
        result = checker.check(records)
        assert result.reason
        assert bool(result.segments) == (result.decision in ("KEEP", "FIX"))
        assert all(
            30 <= s.readings.min(initial=99) <= s.readings.max(initial=99) <= 220 for s in result.segments
        )
    np.testing.assert_equal(records.channels, before.channels)
