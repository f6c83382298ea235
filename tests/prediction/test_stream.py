from dataclasses import replace

import numpy as np
import pytest

from hrlab.errors import HrlabError
from hrlab.prediction import load_predictor
from hrlab.workouts.simulate import simulate

CHANNELS = ("power", "cadence", "speed", "gradient", "temperature")


@pytest.fixture(scope="module", params=["cycling", "running"])
def workouts(request):
    return list(simulate(1, 6, seed=3, duration_s=(900, 1000), run_share=request.param == "running"))


def cut(workout, seconds):
    channels = {name: values[:seconds] for name, values in workout.channels.items()}
    return replace(workout, channels=channels, paused=workout.paused[:seconds])


def with_gaps(workout):
    gap = np.isin(np.arange(len(workout)), [*range(100, 104), *range(300, 420)])
    return workout.with_channels(**{c: np.where(gap, np.nan, workout.channel(c)) for c in ("power", "speed")})


def streamed(profile, workout):
    stream = profile.stream(workout)
    rows = ({c: workout.channel(c)[t] for c in ("hr", *CHANNELS)} for t in range(len(workout)))
    return [stream.update(**row) for row in rows]


def test_a_stream_gives_what_the_whole_workout_does_and_ignores_its_heart_rate(workouts):
    last = with_gaps(workouts[-1])
    profile = load_predictor().profile(last, workouts)
    whole, samples = profile.expect(last), streamed(profile, last)
    assert np.quantile(np.abs([s.expected for s in samples] - whole.hr), 0.98) < 0.5
    assert np.quantile(np.abs([s.sd for s in samples] / whole.sd - 1), 0.98) < 0.05
    assert samples[410].sd > 18 > samples[290].sd
    assert samples[500].z == pytest.approx((last.hr[500] - samples[500].expected) / samples[500].sd)
    other = streamed(profile, cut(last.with_channels(hr=last.hr + 30), 200))
    assert [(s.expected, s.sd) for s in other] == [(s.expected, s.sd) for s in samples[:200]]


def test_cutting_a_workout_short_changes_no_earlier_expectation(workouts):
    last = with_gaps(workouts[-1])
    profile = load_predictor().profile(last, workouts)
    whole, short = profile.expect(last), profile.expect(cut(last, 700))
    np.testing.assert_allclose(short.hr[:690], whole.hr[:690], atol=0.02)
    np.testing.assert_allclose(short.sd[:690], whole.sd[:690], atol=0.02)


def test_the_effort_for_a_heart_rate_gives_that_heart_rate(workouts):
    channel, easy = ("power", 130) if workouts[0].sport == "cycling" else ("speed", 2.4)
    stream = load_predictor().stream(workouts)
    for _ in range(200):
        sample = stream.update(**{channel: easy})
    target = sample.expected + 15
    effort = stream.effort_for(target)
    assert effort > easy and np.isnan(stream.effort_for(240)) and np.isnan(stream.effort_for(30))
    for _ in range(300):
        sample = stream.update(**{channel: effort}, hr=sample.expected + 10)
    assert sample.expected == pytest.approx(target, abs=0.2)
    assert stream.effort_for(target) < 0.97 * stream.effort_for(target, adapt=False)  # a bad day


def test_sparse_samples_pauses_and_altitude():
    dense, sparse, uphill = (load_predictor().stream(sport="Run") for _ in range(3))
    for t in range(301):
        flat = dense.update(speed=3.0, altitude=100.0)
        climbing = uphill.update(speed=3.0, altitude=100 + 0.2 * t)
        if t % 5 == 0:
            sample = sparse.update(secs=1000 + t, speed=3.0, altitude=100.0)
    assert sample.secs == 300 and sample.expected == pytest.approx(flat.expected)
    assert climbing.expected > flat.expected + 3
    assert sparse.update(secs=1300.2, speed=3.0).expected == sample.expected
    assert sparse.update(secs=1480, speed=3.0).expected < flat.expected - 15


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ({"watts": 1}, "takes no 'watts'"),
        ({"power": "high"}, "not a number"),
        ({"secs": 3}, "after the last"),
    ],
)
def test_a_bad_sample_is_refused_and_changes_nothing(sample, message):
    stream = load_predictor().stream(sport="cycling")
    stream.update(secs=10, power=100)
    with pytest.raises(HrlabError, match=message):
        stream.update(**sample)
    assert stream.update(secs=11, power=100).secs == 1


def test_only_a_kinetic_model_streams(trained):
    with pytest.raises(HrlabError, match="needs a kinetic model"):
        load_predictor(trained("ridge")).stream(sport="cycling")
