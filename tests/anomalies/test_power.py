import numpy as np
import pytest

from hrlab.anomalies import RegimeDetector

clean = RegimeDetector().clean


def of_power(cleaned):
    return [(f.kind, f.start_s, f.end_s, f.repaired) for f in cleaned.findings if f.channel == "power"]


@pytest.mark.parametrize(
    ("kind", "end", "value"),
    [
        *(("spike", 1100 + width_s, 1900) for width_s in (1, 2, 6, 12)),
        ("spike", 1101, 30_000),
        ("dropout", 1160, 0),
        ("dropout", 1160, np.nan),
    ],
)
def test_power_fault(make_ride, spoil, kind, end, value):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 1100, end, lambda _: value, "power"), expect)
    assert of_power(cleaned) == [(kind, 1100, end, True)]
    assert cleaned.workout.channel("power")[1100:end].mean() == pytest.approx(250, abs=20)
    assert not cleaned.changed().any()


@pytest.mark.parametrize("channel", ["cadence", "hr"])
def test_a_short_sprint_is_kept_when_the_legs_or_the_heart_show_it(make_ride, spoil, channel):
    ride, expect = make_ride()
    ride = spoil(ride, 1100, 1104, lambda _: 1210, "power")
    if channel == "cadence":
        ride = spoil(ride, 1100, 1104, lambda _: 126, "cadence")
    else:
        ride = spoil(
            ride, 1100, 1200, lambda hr: hr + np.interp(np.arange(100), [0, 20, 99], [0, 14, 0]).round()
        )
    assert clean(ride, expect).workout.channel("power").max() == 1210


def test_frequent_zeros_are_repaired_while_cadence_goes_on(make_ride, spoil):
    ride = faulty = make_ride()[0]
    for number, start in enumerate(range(320, 1500, 30)):
        faulty = spoil(faulty, start, start + 2 + number % 11, lambda _: 0, "power")
    cleaned = clean(faulty, make_ride()[1])
    assert len(of_power(cleaned)) == 40
    assert cleaned.workout.channel("power").mean() == pytest.approx(ride.channel("power").mean(), abs=1)


@pytest.mark.parametrize(("fall_bpm", "found"), [(0, [("dropout", 1080, 1148, False)]), (25, [])])
def test_a_trainers_lost_link_is_told_from_a_rest_by_the_heart(make_ride, spoil, fall_bpm, found):
    ride, expect = make_ride(seed=1)
    expectation, ride = expect(ride), ride.without("speed")
    ride = spoil(ride, 1080, 1148, lambda hr: hr - np.linspace(0, fall_bpm, 68).round())
    for channel in ("power", "cadence"):
        ride = spoil(ride, 1080, 1148, lambda _: 0, channel)
    assert of_power(clean(ride, expectation)) == found


@pytest.mark.parametrize("channel", ["hr", "power"])
def test_a_seconds_gap_is_no_finding(make_ride, spoil, channel):
    ride, expect = make_ride()
    assert clean(spoil(ride, 1100, 1101, lambda _: np.nan, channel), expect).findings == []


def test_a_dead_power_meter_does_not_condemn_the_heart_rate(make_ride, spoil):
    ride, expect = make_ride()
    cleaned = clean(spoil(ride, 1200, 2400, lambda _: 0, "power"), expect)
    assert of_power(cleaned) == [("dropout", 1200, 2400, False)] and not cleaned.changed().any()


@pytest.mark.parametrize("factor", [0.5, 1.4])
def test_power_scale_is_estimated_and_undone(make_ride, spoil, factor):
    ride, expect = make_ride(bias_bpm=0)
    cleaned = clean(spoil(ride, 0, 2400, lambda power: power * factor, "power"), expect)
    (finding,) = cleaned.findings
    assert (finding.kind, finding.factor) == ("scale", pytest.approx(factor, rel=0.05))
    assert cleaned.workout.channel("power") == pytest.approx(ride.channel("power"), rel=0.05)
    assert not cleaned.changed().any()
