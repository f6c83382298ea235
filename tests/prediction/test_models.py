import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.prediction import load_predictor
from hrlab.prediction.signals import mask_heart_rate, target_signal
from hrlab.workouts import read_cohort
from hrlab.workouts.simulate import simulate, write_workouts

MODELS = ["linear", "ridge", "ode_reduced", "ode_full", "dbn_lstm", "kinetic"]


def mae(workout, expectation):
    return np.nanmean(np.abs(workout.hr - expectation.hr))


@pytest.fixture(scope="module")
def stranger():
    workouts = simulate(1, 11, seed=7, duration_s=(1500, 2500), run_share=0)
    return [replace(workout, athlete="stranger") for workout in workouts]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_learns_and_its_folder_gives_the_scores_of_training(model, trained, simulated_folder):
    scores = pd.read_csv(trained(model) / "per_workout.csv").set_index("file").query("split == 'test'")
    followed = list(load_predictor(trained(model)).follow(read_cohort(simulated_folder)))
    errors = {workout.file: mae(workout, profile.expect(workout)) for workout, profile in followed}
    everyone = np.mean([workout.hr.mean() for workout, _ in followed])
    constant = [
        np.abs(workout.hr - everyone).mean() for workout, _ in followed if workout.file in scores.index
    ]
    assert scores["mae"].mean() < 0.9 * np.mean(constant)
    np.testing.assert_allclose([errors[file] for file in scores.index], scores["mae"], atol=0.03)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("missing", [(), ("power",), ("cadence", "gradient"), ("power", "speed", "cadence")])
def test_a_stranger_with_missing_channels_gets_a_plausible_answer(model, missing, trained, stranger):
    workout = stranger[-1].without(*missing)
    expected = load_predictor(trained(model)).profile(workout, stranger[:3]).expect(workout)
    assert expected.hr.shape == expected.sd.shape == workout.hr.shape
    assert 90 < expected.hr.mean() < 190 and (expected.sd > 0).all()
    assert not set(missing) & set(expected.channels)
    assert (expected.channels == ()) == (len(missing) == 3)
    assert expected.hr_no_power is None or "power" not in missing


@pytest.mark.parametrize("model", ["ode_reduced", "kinetic"])
def test_a_test_rides_heart_rate_and_later_rides_do_not_reach_its_prediction(model, hrlab, tmp_path):
    rides = list(simulate(1, 14, duration_s=(600, 800), run_share=0))  # 9 train, 2 val, 3 test
    altered = [ride.with_channels(hr=ride.hr - 15) for ride in rides]

    def predictions(name, workouts):
        data, out = tmp_path / name / "data", tmp_path / name / "out"
        write_workouts(data, workouts)
        assert hrlab("train", data, f"model={model}", "trainer.max_epochs=2", f"out={out}") == 0
        assert hrlab("predict", data, f"model_dir={out / 'model'}", f"out={out}/p") == 0
        return [pd.read_csv(file)["hr_expected"] for file in sorted(out.glob("p/predictions/*.csv"))]

    later = altered[13].with_channels(power=rides[13].channel("power") * 2)
    before, after = predictions("a", rides), predictions("b", [*rides[:12], altered[12], later])
    pd.testing.assert_series_equal(before[12], after[12], check_exact=True)
    assert not before[13].equals(after[13])


def test_earlier_workouts_personalise_a_pretrained_model(stranger):
    predictor, ride = load_predictor(), stranger[-1]
    alone, known = (predictor.profile(ride, earlier).expect(ride) for earlier in ([], stranger))
    assert (alone.n_history, known.n_history) == (0, 10)
    without, with_history = (
        np.mean([mae(late, predictor.profile(late, earlier).expect(late)) for late in stranger[-5:]])
        for earlier in ([], stranger)
    )
    assert mae(ride, known) < 7 and with_history < 0.6 * without
    assert known.sd.mean() < alone.sd.mean() and alone.sd.min() >= 14
    assert known.athlete_mean_hr == pytest.approx(np.mean([w.hr.mean() for w in stranger[:-1]]), abs=0.01)


def test_a_halved_workout_in_the_history_is_set_aside(stranger):
    ride, history = stranger[-1], stranger[:-1]
    faulty = [*history[:-1], history[-1].with_channels(hr=history[-1].hr / 2)]
    good, bad = (
        load_predictor().profile(ride, earlier).expect(ride).hr for earlier in (history[:-1], faulty)
    )
    assert np.abs(good - bad).mean() < 2


def test_a_ride_straight_after_another_starts_warm(stranger):
    ride, before = stranger[-1], stranger[-2]
    straight_after = replace(ride, start=before.start + pd.Timedelta(seconds=len(before) + 120))
    profile = load_predictor().profile(ride, stranger)
    assert profile.expect(straight_after).hr[:300].mean() > profile.expect(ride).hr[:300].mean() + 3


def test_a_model_folder_remembers_its_athletes(trained, simulated_folder):
    last = [w for w in read_cohort(simulated_folder) if w.sport == "cycling"][-1]
    predictor = load_predictor(trained("kinetic"))
    assert predictor.profile(last).expect(last).n_history >= 6
    undated = replace(last, start=None)
    assert predictor.profile(undated).expect(undated).n_history == 0


def test_a_second_folder_can_stand_for_the_model_without_power(trained, stranger):
    ride = stranger[0]
    both = load_predictor(trained("ridge"), trained("ridge_no_power")).profile(ride).expect(ride)
    second = load_predictor(trained("ridge_no_power")).profile(ride).expect(ride)
    np.testing.assert_allclose(both.hr_no_power, second.hr)


def test_linear_reports_coefficients_and_vifs(trained):
    metrics = json.loads((trained("linear") / "metrics.json").read_text())
    assert metrics["coefficients"]["power"] > 3 and 110 < metrics["coefficients"]["intercept"] < 170
    assert set(metrics["vif"]) == {"power", "cadence", "gradient"} and min(metrics["vif"].values()) >= 1


def test_the_interval_is_calibrated_and_the_response_is_readable(trained):
    metrics = json.loads((trained("kinetic") / "metrics.json").read_text())
    covered = [metrics[split]["coverage_90"] for split in ("train", "val", "test")]
    assert 0.85 < np.mean(covered) < 0.97  # an interval that is too wide fails as one too narrow does
    riders = pd.read_csv(trained("kinetic") / "athletes.csv").query("sport == 'cycling'")
    assert (riders["hard_bpm"] > riders["easy_bpm"] + 5).all() and riders["rise_half_s"].between(5, 90).all()


def test_both_solvers_train_to_the_same_model(hrlab, simulated_folder, tmp_path):
    for solver in ("exact", "torchdiffeq"):
        arguments = (
            "model=ode_reduced",
            "trainer.max_epochs=1",
            f"solver={solver}",
            f"out={tmp_path / solver}",
        )
        assert hrlab("train", simulated_folder / "sim-01", *arguments) == 0
    fast, slow = (
        pd.read_csv(tmp_path / solver / "per_workout.csv")["mae"] for solver in ("exact", "torchdiffeq")
    )
    np.testing.assert_allclose(fast, slow, atol=0.02)


def test_the_benchmark_is_met_on_real_rides(hrlab, real_data, tmp_path):
    split, listed = real_data / "cycling-split.csv", tmp_path / "listed"  # two thirds of the rides are not
    for file in pd.read_csv(split)["file"]:
        (listed / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(real_data / "cycling" / file, listed / file)
    assert hrlab("train", listed, f"data.split_file={split}", "trainer.max_epochs=3", f"out={tmp_path}") == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert (metrics["val"]["n_workouts"], metrics["test"]["n_workouts"]) == (58, 62)
    assert metrics["val"]["mae_median"] < 5.5 and metrics["val"]["spearman_median"] > 0.91


@pytest.mark.parametrize("dated", [True, False])
def test_a_second_copy_of_a_ride_is_neither_predicted_from_it_nor_counted_twice(dated, stranger, tmp_path):
    rides = [stranger[0], stranger[0], stranger[1]]
    names = [
        f"{ride.start:%Y_%m_%d_%H_%M_%S}" * dated + f"{letter}.csv"
        for ride, letter in zip(rides, "abc", strict=True)
    ]
    write_workouts(tmp_path, [replace(ride, file=name) for ride, name in zip(rides, names, strict=True)])
    followed = load_predictor().follow(read_cohort(tmp_path))
    assert [profile.expect(ride).n_history for ride, profile in followed] == [0, 0, 1]


@pytest.mark.parametrize("named", [True, False])
def test_an_undated_ride_among_the_earlier_ones_is_not_predicted_from_itself(named, stranger):
    rides = [replace(w, start=None, workout_id=w.workout_id * named) for w in stranger[:3]]
    ride, predictor = rides[-1], load_predictor()
    honest = predictor.profile(ride, rides[:-1]).expect(ride)
    for itself in (ride, ride.without("cadence")):
        np.testing.assert_array_equal(
            predictor.profile(ride, [*rides[:-1], itself]).expect(ride).hr, honest.hr
        )
    assert honest.n_history == 2


def test_masked_seconds_are_not_interpolated_back_in(stranger):
    hr = stranger[0].hr.copy()
    hr[50:53] = np.nan
    masked = mask_heart_rate(stranger[0].with_channels(hr=hr), np.isin(np.arange(len(hr)), [100, 101]))
    assert list(np.flatnonzero(np.isnan(target_signal(masked)))) == [100, 101]


@pytest.mark.parametrize("model", ["ode_reduced", "ode_full", "dbn_lstm", "kinetic"])
def test_mixed_precision_trains_to_about_the_same_model(model, hrlab, simulated_folder, tmp_path):
    errors = []
    for precision in ("32-true", "bf16-mixed"):
        out = tmp_path / precision
        arguments = f"model={model}", "trainer.max_epochs=2", f"+trainer.precision={precision}", f"out={out}"
        assert hrlab("train", simulated_folder / "sim-01", *arguments) == 0
        errors.append(pd.read_csv(out / "per_workout.csv")["mae"])
    np.testing.assert_allclose(*errors, atol=0.3)


def test_using_a_model_imports_nothing_that_only_training_needs(trained, simulated_folder, tmp_path):
    program = (
        "import sys; from hrlab.commands.launch import launch; assert launch('predict', sys.argv[1:]) == 0;"
        "sys.exit(' '.join({'pytorch_lightning', 'torchmetrics', 'wandb', 'torchvision'} & set(sys.modules)) or 0)"
    )
    arguments = simulated_folder / "sim-01", f"model_dir={trained('kinetic')}", f"out={tmp_path}"
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)


def test_a_sport_that_no_model_saw_is_named_and_gets_a_wider_interval(hrlab, stranger, tmp_path):
    ride, predictor = stranger[0], load_predictor()
    row = replace(ride, sport="rowing")
    seen, unseen = (predictor.profile(workout).expect(workout) for workout in (ride, row))
    assert unseen.unseen_sport and not seen.unseen_sport and (unseen.sd > 1.2 * seen.sd).all()
    assert not any(predictor.for_sport(s).model.never_saw(s) for s in ("running", "walking", "hiking"))
    write_workouts(tmp_path / "in", [row])
    assert hrlab("predict", tmp_path / "in", f"out={tmp_path}/out") == 0
    assert "rowing" in pd.read_csv(tmp_path / "out/predicted.csv")["notes"][0]
