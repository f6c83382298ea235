from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.datamodules.batching import LengthSampler
from hrlab.datamodules.selection import RequireComplete, Select
from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.errors import HrlabError
from hrlab.prediction.models import Linear, Ridge
from hrlab.prediction.scoring import Forecaster
from hrlab.workouts import Rejected, read_cohort
from hrlab.workouts.simulate import simulate, write_workouts
from hrlab.workouts.splits import read_split_file, split_in_time


@pytest.fixture
def ride():
    return next(simulate(1, 1, duration_s=(1000, 1000), run_share=0))


def prepared(folder, model, transforms=(), **settings):
    data = WorkoutDataModule(read_cohort(folder), model, transforms, **settings)
    data.setup()
    return data


def test_each_group_splits_70_15_15_in_order():
    splits = split_in_time(["a"] * 20 + ["b"] + ["c"] * 10, (0.7, 0.15, 0.15))
    assert splits[:21] == ["train"] * 14 + ["val"] * 3 + ["test"] * 3 + ["train"]
    assert splits[21:] == ["train"] * 7 + ["val"] + ["test"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,split\na,train\n", "columns file and split"),
        ("file,split\na,holdout\n", "'holdout'"),
        ("file,split\na,train\na,test\n", "a in two splits"),
        ("", "cannot be read"),
    ],
)
def test_a_bad_split_file_is_explained(text, message, tmp_path):
    (tmp_path / "split.csv").write_text(text)
    with pytest.raises(HrlabError, match=message):
        read_split_file(tmp_path / "split.csv")


def test_a_split_file_decides_and_training_never_remembers_a_test_ride(simulated_folder, tmp_path):
    files = [e.file for e in read_cohort(simulated_folder).entries if e.sport == "cycling"][:4]
    splits = ["test", "train", "train", "test"]
    pd.DataFrame({"file": files, "split": splits}).to_csv(tmp_path / "split.csv", encoding="utf-8-sig")
    data = prepared(simulated_folder, Ridge(), split_file=str(tmp_path / "split.csv"))
    assert list(data.table["split"]) == splits and len(data.left_out) == 32
    assert [len(data.example(row).history) for row in data.table.index] == [0, 0, 1, 3]


def test_scaling_is_fitted_on_training_workouts_alone(simulated_folder):
    model = Linear()
    data = prepared(simulated_folder, model)
    model.prepare(data.training_items())
    train, everything = (
        np.concatenate([*map(data.target, rows)]) for rows in (data.rows("train"), data.table.index)
    )
    assert model.target_mean.item() == pytest.approx(train.mean(), abs=1e-3)
    assert abs(train.mean() - everything.mean()) > 0.05


def test_transforms_run_in_order_and_can_stratify(simulated_folder):
    def label(workout):
        return replace(workout, meta={"long": len(workout) > 1250})

    def drop_third(workout):
        if workout.athlete == "sim-03" and "long" in workout.meta:
            raise Rejected("not wanted")
        return workout

    data = prepared(simulated_folder, Linear(), [label, drop_third], stratify_by="long")
    assert list(data.left_out["reason"]) == ["not wanted"] * 12
    rides = data.table.query("sport == 'cycling'")
    for _, stratum in rides.groupby(["athlete", rides["elapsed_s"] > 1250]):
        assert stratum["split"].iloc[0] == "train"
        assert len(stratum) == 1 or stratum["split"].iloc[-1] == "test"


def test_nothing_to_train_on_names_the_causes(simulated_folder):
    with pytest.raises(HrlabError, match=r"under 13 usable workouts \(36\)"):
        prepared(simulated_folder, Linear(), min_workouts=13)


@pytest.mark.parametrize("world_size", [1, 3, 8])
def test_processes_share_each_batch_without_counting_a_row_twice(world_size):
    lengths = np.random.default_rng(0).integers(900, 30000, 50)
    ranks = [list(LengthSampler(range(50), lengths, 6, 0, rank, world_size)) for rank in range(world_size)]
    assert sorted(row for rank in ranks for part in rank if part.weight for row in part.rows) == list(
        range(50)
    )
    for draws in zip(*ranks, strict=True):
        assert sum(part.weight * len(part.rows) for part in draws) == pytest.approx(world_size)


def test_batches_have_similar_lengths_and_change_with_the_epoch():
    lengths = np.random.default_rng(0).integers(900, 7200, 400)
    sampler = LengthSampler(range(400), lengths, 16, seed=0)
    first = [part.rows for part in sampler]
    assert sum(lengths[rows].max() * len(rows) for rows in first) < 1.45 * lengths.sum()
    sampler.set_epoch(1)
    assert [part.rows for part in sampler] != first


@pytest.mark.parametrize(
    ("select", "reason"),
    [
        (Select(min_duration_s=1000), "duration"),
        (Select(max_duration_s=998), "duration"),
        (Select(max_mean_hr_bpm=60), "mean heart rate"),
        (Select(min_distance_m=50_000), "distance"),
        (Select(sports=("running",)), "sport is cycling"),
    ],
)
def test_selection_gives_its_reason(select, reason, ride):
    assert Select()(ride) is ride
    with pytest.raises(Rejected, match=reason):
        select(ride)


def test_the_thesis_filter_trims_bridges_ten_seconds_and_drops_eleven(ride):
    hr = ride.hr.copy()
    hr[:40] = hr[500:510] = np.nan
    kept = RequireComplete()(ride.with_channels(hr=hr))
    assert len(kept) == len(ride) - 40 and np.isfinite(kept.hr).all()
    hr[510] = np.nan
    with pytest.raises(Rejected, match="gap of 11 s"):
        RequireComplete()(ride.with_channels(hr=hr))


def test_workers_do_not_change_what_is_prepared(simulated_folder):
    def with_workers(count):
        data = WorkoutDataModule(read_cohort(simulated_folder), Ridge(), [Select(min_duration_s=1100)])
        data.workers = count
        data.setup()
        return data

    one, two = with_workers(1), with_workers(2)
    assert len(one.left_out) and one.left_out.equals(two.left_out) and one.table.equals(two.table)
    for row in one.table.index:
        np.testing.assert_array_equal(one.example(row).inputs, two.example(row).inputs)
        np.testing.assert_array_equal(one.measured(row), two.measured(row))
        np.testing.assert_array_equal(one.pasts[row].summary, two.pasts[row].summary)


def test_a_recording_of_days_pads_no_batch_and_is_still_scored_whole(tmp_path, monkeypatch):
    workouts = list(simulate(1, 6, duration_s=(1000, 1000), run_share=0))
    write_workouts(tmp_path, workouts)
    file, long_s = tmp_path / workouts[0].file, 40 * 3600
    table = pd.read_csv(file)
    table.loc[500:, "secs"] += long_s - 1 - table["secs"].max()  # the watch was left paused
    table.to_csv(file, index=False)
    model = Ridge()
    data = prepared(tmp_path, model, fractions=(1, 0, 0))
    model.prepare(data.training_items())
    (labelled,) = data.train_dataloader()
    assert labelled.target.shape == labelled.batch.inputs.shape[:2] == (6, 12 * 3600 // 5)

    sizes, forecast = [], model.forecast
    monkeypatch.setattr(model, "forecast", lambda examples: sizes.append(len(examples)) or forecast(examples))
    lengths = [len(expected) for _, _, expected, _ in Forecaster(model, data)(data.table.index)]
    assert sizes == [5, 1] and lengths[-1] == long_s
