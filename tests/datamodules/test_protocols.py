import pytest

from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.errors import HrlabError
from hrlab.prediction.models import Ridge
from hrlab.workouts import read_cohort


@pytest.fixture(scope="module")
def split(simulated_folder):
    cohort = read_cohort(simulated_folder)

    def prepared(**settings):
        data = WorkoutDataModule(cohort, Ridge(channels=("cadence",)), **settings)
        data.setup()
        return data

    return prepared


def athletes(data, name):
    return set(data.table["athlete"][data.rows(name)])


def history_lengths(data):
    return {data.table["workout_id"][row]: len(data.example(row).history) for row in data.rows("test")}


def test_the_folds_test_every_workout_once_and_keep_its_athlete_out_of_the_model(split):
    tested = []
    for fold in range(2):
        data = split(protocol="by_athlete", n_folds=2, fold=fold, seed=fold)
        remembered = {athlete for athlete, _ in data.histories()}
        assert athletes(data, "train") == athletes(data, "val") == remembered
        assert not athletes(data, "test") & remembered
        tested += history_lengths(data)
    assert sorted(tested) == sorted(split().table["workout_id"])


def test_a_tested_athletes_history_is_their_own_earlier_workouts(split):
    data = split(protocol="by_athlete", n_folds=3)
    for _, own in data.table[data.table["split"] == "test"].groupby("sport"):
        for count, row in enumerate(own.index):
            assert [past.day for past in data.example(row).history][::-1] == [
                data.example(earlier).day for earlier in own.index[:count]
            ]


@pytest.mark.parametrize("limit", [0, 2])
def test_test_history_limits_the_test_workouts_alone(split, limit):
    data = split(protocol="by_athlete", n_folds=3, test_history=limit)
    assert max(history_lengths(data).values()) == limit
    assert max(len(data.example(row).history) for row in data.rows("val")) > 2


def test_latest_scores_the_workouts_of_in_time_with_the_same_history(split):
    folds = [split(protocol="by_athlete", n_folds=3, fold=fold, test_on="latest") for fold in range(3)]
    assert {k: v for data in folds for k, v in history_lengths(data).items()} == history_lengths(split())
    assert len(folds[0].table) + len(folds[0].left_out) == 36


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fold": 1}, "data.fold only acts with data.protocol=by_athlete"),
        ({"protocol": "by_athlete", "n_folds": 3, "fold": 3}, "counts from 0"),
        ({"protocol": "by_athlete"}, "3 athletes cannot fill 5 folds; set data.n_folds=3"),
    ],
)
def test_folds_that_cannot_be_made_are_refused(split, settings, message):
    with pytest.raises(HrlabError, match=message):
        split(**settings)
