import numpy as np

from hrlab.workouts import read_cohort
from hrlab.workouts.simulate import simulate, write_workouts


def test_the_simulator_is_seeded_and_varied():
    first, again, other = (list(simulate(2, 8, seed=seed, duration_s=(900, 1200))) for seed in (1, 1, 2))
    assert all(np.array_equal(a.hr, b.hr) for a, b in zip(first, again, strict=True))
    assert first[0].hr.mean() != other[0].hr.mean()
    assert {workout.sport for workout in first} == {"cycling", "running"}
    assert all(workout.hr.min() > 45 and workout.hr.max() < 205 for workout in first)


def test_written_workouts_read_back(tmp_path):
    workouts = list(simulate(1, 4, duration_s=(400, 500), run_share=0.5))
    write_workouts(tmp_path, workouts)
    for written, read in zip(workouts, read_cohort(tmp_path), strict=True):
        assert (read.athlete, read.sport, read.start) == (written.athlete, written.sport, written.start)
        assert not read.warnings
        for name in ("hr", "power", "speed", "cadence"):
            np.testing.assert_allclose(read.channel(name), written.channel(name), atol=0.01)
