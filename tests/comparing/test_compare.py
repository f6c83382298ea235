"""`compare` on run folders whose scores are known."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import hrlab as api
from hrlab import HrlabError
from hrlab.gestures import competition_score

ERRORS = {"ann": [4.0, 5.0, 6.0], "bob": [7.0, 8.0], "cat": [5.5, 9.0]}


def write_record(folder, model, config, overrides=(), **facts):
    folder.mkdir(parents=True, exist_ok=True)
    config = {"out": str(folder), "seed": 0, "model": {"_target_": model}} | config
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    record = {"command": "train", "choices": {"model": model}, "overrides": list(overrides), "finished": True}
    (folder / "run.json").write_text(json.dumps(record | facts))


def scores_of(errors, shift=0.0):
    rows = [(name, f"{name}_{n}", mae + shift) for name, own in errors.items() for n, mae in enumerate(own)]
    return pd.DataFrame(rows, columns=["athlete", "workout_id", "mae"])


def write_run(folder, model="ridge", errors=ERRORS, shift=0.0, config=None, **facts):
    write_record(folder, model, config or {}, **facts)
    others = {
        "split": "test",
        "rmse": 9.0,
        "mape": 5.0,
        "spearman": 0.8,
        "coverage_90": 0.9,
        "n_samples": 100,
    }
    scores_of(errors, shift).assign(**others).to_csv(folder / "per_workout.csv", index=False)
    (folder / "metrics.json").write_text(json.dumps({"train_s": 2.0, "epochs": 1, "inference_ms": 1.0}))
    return folder


def write_folds(folder, model, seed, shift, athletes=tuple(ERRORS)):
    for name in athletes:
        data = {"protocol": "by_athlete", "n_folds": 3, "fold": list(ERRORS).index(name)}
        write_run(
            folder / f"{model}{seed}{name}", model, {name: ERRORS[name]}, shift, {"seed": seed, "data": data}
        )


def test_folds_are_pooled_and_seeds_are_averaged(tmp_path):
    for model, seed, shift in [("ridge", 0, 0), ("ridge", 1, 1), ("linear", 0, 3)]:
        write_folds(tmp_path, model, seed, shift)
    result = api.compare(tmp_path)
    ridge = result.table.set_index("model").loc["ridge"]
    assert ridge[["n_workouts", "n_athletes", "n_runs", "n_seeds", "mae_median"]].tolist() == [
        7,
        3,
        6,
        2,
        6.5,
    ]
    assert ridge["mae_seed_sd"] == pytest.approx(0.5**0.5)
    assert np.isnan(ridge["mae_low"]) and result.summary["Each person"][0] == "5.50, 8.00, 7.75"
    assert result.tests.iloc[0][["n_athletes", "athlete_a_minus_b"]].tolist() == [3, -2.5]
    assert len(result.runs) == 9 and "only 3 people" in result.warnings[-1]


def test_a_missing_fold_is_named_and_its_athletes_count_for_no_model(tmp_path):
    write_folds(tmp_path, "ridge", 0, 0)
    write_folds(tmp_path, "linear", 0, 0, ["ann", "cat"])
    result = api.compare(tmp_path)
    assert result.table["n_workouts"].tolist() == [5, 5] and result.n_unshared == 2
    assert "linear with seed 0 has no run for data.fold=1." in result.warnings


def test_more_workouts_of_the_same_people_do_not_narrow_the_interval():
    def width(copies):
        scores = scores_of({name: [mae] * copies for name, mae in zip("abcdef", range(4, 10), strict=True)})
        row = api.compare(scores.assign(model="m")).table.iloc[0]
        return row["mae_high"] - row["mae_low"]

    assert width(30) == pytest.approx(width(1)) and width(1) > 2


def test_one_athlete_gets_an_interval_over_workouts_that_says_so(tmp_path):
    errors = {"ann": np.linspace(4, 8, 9)}
    result = api.compare(
        write_run(tmp_path / "a", errors=errors), write_run(tmp_path / "b", "linear", errors, 1)
    )
    assert (
        result.table["interval_over"].tolist() == ["workouts"] * 2 and result.tests["p_athletes"].isna().all()
    )
    assert 4 < result.table["mae_low"][0] < 6 < result.table["mae_high"][0] < 8.5
    assert "hold for that person only" in result.to_markdown() and "one person" in result.warnings[0]


def test_runs_are_grouped_by_their_config_and_not_by_what_was_typed(tmp_path):
    (tmp_path / "rides").mkdir()
    base = {"paths": [str(tmp_path / "rides")], "sports": [], "rate": 1}
    write_run(tmp_path / "0", config=base)
    alike = {"paths": ["./rides"], "rate": 1.0, "seed": 1, "logger": {"project": "x"}}
    write_run(tmp_path / "1", config=base | alike, overrides=["rate=1.0"], cwd=str(tmp_path))
    recipe = {"choices": {"model": "ridge", "experiment": "running"}, "overrides": ["experiment=running"]}
    write_run(tmp_path / "2", config=base | {"sports": ["running"]}, **recipe)
    write_run(tmp_path / "3", config=base | {"rate": 2})  # as after an edit of the model's YAML
    table = api.compare(tmp_path).table
    assert dict(zip(table["model"], table["n_runs"], strict=True)) == {
        "ridge rate=1": 2,
        "ridge experiment=running": 1,
        "ridge rate=2": 1,
    }


def test_a_folder_that_another_command_wrote_in_is_not_credited_to_that_commands_config(tmp_path):
    write_record(write_run(tmp_path / "trained"), "other", {}, command="predict")
    assert api.compare(tmp_path).table["model"].tolist() == ["trained"]


def test_a_row_is_named_after_the_model_that_was_scored(tmp_path):
    write_run(tmp_path / "a", "kinetic", command="run")
    write_run(tmp_path / "b", command="evaluate", config={"task": None, "model_dir": "trained/model"})
    write_run(tmp_path / "c", "kinetic", config={"start_from": "old"}, overrides=["start_from=old"])
    (tmp_path / "c/metrics.json").write_text('{"model": "Ridge"}')
    write_run(tmp_path / "d", config={"start_from": None})
    assert api.compare(tmp_path).table["model"].tolist() == [
        "run",
        "trained",
        "Ridge start_from=old",
        "ridge",
    ]


@pytest.mark.parametrize(("single_started", "model"), [("1", "job"), ("3", "single")])
def test_of_a_run_and_a_sweep_in_one_folder_the_later_counts(single_started, model, tmp_path):
    write_run(tmp_path, "single", started=single_started)
    write_run(tmp_path / "0", "job", sweep="2")
    (tmp_path / "sweep.json").write_text('{"format_version": 1, "started": "2"}')
    assert api.compare(tmp_path).table["model"].tolist() == [model]


def three_models():
    rng, errors = np.random.default_rng(0), {name: [4.0 + n, 5.0 + n] for n, name in enumerate("abcdefgh")}
    parts = [
        scores_of(errors, shift).assign(model=model) for shift, model in enumerate(("old", "new", "other"))
    ]
    scores = pd.concat(parts, ignore_index=True).assign(sport=["running", "cycling"] * 24)
    scores["mae"] += rng.normal(0, 0.5, 48)
    return scores.assign(
        rmse=30 - scores["mae"], spearman=scores["mae"] / 20, age=np.tile(np.arange(16.0) // 2, 3)
    )


def test_one_planned_comparison_is_not_corrected_for_all_pairs():
    scores = three_models()
    result = api.compare(scores[scores["model"] != "other"], reference="old", names={"old": "Ridge (2020)"})
    test = result.tests.iloc[0]
    assert (test["a"], test["b"]) == ("new", "Ridge (2020)") and test["p_athletes_holm"] == test["p_athletes"]
    assert result.summary["Difference"].tolist()[1].startswith(f"{test['athlete_a_minus_b']:+.2f} (")
    assert len(api.compare(scores, reference="new").tests.query("metric == 'mae'")) == 2
    for keys in (
        {"reference": "absent"},
        {"names": ["a", "b"]},
        {"names": list("aab")},
        {"metric": "r2"},
        {"by": "x"},
    ):
        with pytest.raises(HrlabError, match=f"{next(iter(keys))}|the rows are"):
            api.compare(scores, **keys)


@pytest.mark.parametrize(("metric", "best"), [("mae_mean", "old"), ("rmse", "other"), ("spearman", "other")])
def test_another_metric_ranks_the_models_and_has_the_interval_and_the_test(metric, best):
    result, name = api.compare(three_models(), metric=metric), metric.removesuffix("_mean")
    figures = result.table[metric if "_" in metric else f"{metric}_median"]
    assert result.summary["Model"][0] == best and result.tests["metric"][0] == name
    assert (result.table[f"{name}_low"] < figures).all() and (figures < result.table[f"{name}_high"]).all()


def test_a_breakdown_has_each_groups_own_figure():
    scores = three_models()
    table = api.compare(scores, by=["sport", "age", "athlete"], reference="old").breakdown
    rows = table.set_index(["group", "model"])
    runs = scores[scores["sport"] == "running"].groupby("model")["mae"]
    assert rows.loc[("running", "new"), "mae_median"] == runs.median()["new"]
    assert rows.loc[("running", "new"), "difference"] == pytest.approx(
        runs.mean()["new"] - runs.mean()["old"]
    )
    assert table.groupby("by")["group"].nunique().to_dict() == {"age": 3, "athlete": 8, "sport": 2}
    assert table["mae_low"].notna().tolist() == (table["n_athletes"] >= 6).tolist()


def test_runs_of_an_earlier_release_are_not_paired_across_transforms(tmp_path):
    for name, target in {"a": "hrlab.datamodules.selection.Select", "b": "hrlab.qc.QualityControl"}.items():
        write_run(tmp_path / name, config={"transforms": {"x": {"_target_": target}}}, versions={})
    with pytest.raises(HrlabError, match="different labels"):
        api.compare(tmp_path)


def test_a_name_stays_text_in_markdown_and_latex():
    result = api.compare(scores_of(ERRORS).assign(model=r"my_net|<b> 5% \x"))
    assert r"| my_net\|&lt;b\> 5% \\x | 6.00 |" in result.to_markdown()
    assert r"my\_net\textbar{}\textless{}b\textgreater{} 5\% \textbackslash{}x & 6.00 &" in result.to_latex()


def write_gesture_run(folder, wrong_every):
    write_record(folder, "gestures", {"task": "gestures", "width": wrong_every}, [f"width={wrong_every}"])
    labels, n = np.array(["pull", "pinch", "wave", "drink"]), np.arange(120)
    rows = {"sequence_id": n, "subject": n // 20, "truth": labels[n % 4]}
    rows = pd.DataFrame(rows | {"fused": labels[(n + (n % wrong_every == 0)) % 4]})
    rows.to_csv(folder / "held_out.csv", index=False)
    pd.DataFrame({"truth": labels}).to_csv(folder / "confusion.csv", index=False)
    pd.DataFrame({"gesture": ["pull", "pinch", "non_target"]}).to_csv(folder / "classes.csv", index=False)
    (folder / "metrics.json").write_text(
        json.dumps({"task": "gestures", "method": "fused", "val_score": 0.5})
    )
    return competition_score(rows["truth"], rows["fused"], labels[:2])


def test_gesture_runs_are_compared_by_subject(hrlab, tmp_path, undrawn):
    write_run(tmp_path / "runs/b")  # leaves a heart-rate model's table behind
    scores = [write_gesture_run(tmp_path / "runs/a", 3), write_gesture_run(tmp_path / "runs/b", 11)]
    assert hrlab("compare", tmp_path / "runs", "-o", tmp_path / "out") == 0
    table, tests = (pd.read_csv(tmp_path / "out" / name) for name in ("comparison.csv", "wilcoxon.csv"))
    assert table["score"].tolist() == pytest.approx(scores, abs=1e-4)
    assert (table["score_low"] < table["score"]).all() and (table["score"] < table["score_high"]).all()
    assert tests["n_athletes"].tolist() == [6] and tests["p_athletes"][0] < 0.01
    assert (tmp_path / "out/comparison.md").read_text().splitlines()[2].startswith("| gestures width=11 |")
    with pytest.raises(HrlabError, match="no scores for split=val"):
        api.compare(tmp_path / "runs", split="val")
    with pytest.raises(HrlabError, match="one kind at a time"):
        api.compare(tmp_path / "runs", write_run(tmp_path / "ridge"))


def test_fault_networks_are_compared_on_their_validation_recordings(tmp_path, undrawn):
    write_record(tmp_path / "a", "faults", {"task": "faults"})
    losses = scores_of(ERRORS | {"in_training": [np.nan]}).rename(columns={"mae": "val_loss"})
    losses = pd.concat([losses.assign(faults="injected"), losses[:1].assign(faults="labels")])
    losses.to_csv(tmp_path / "a/recordings.csv", index=False)
    (tmp_path / "a/metrics.json").write_text(json.dumps({"val_loss": 6.4, "epochs": 1, "train_s": 1.0}))
    result = api.compare(tmp_path / "a", out=tmp_path / "out")
    row = result.table.iloc[0]
    assert (
        result.people.shape == (1, 3)
        and row["val_loss_mean"] == pytest.approx(48.5 / 8)
        and row["n_athletes"] == 3
    )
    assert "8 val recordings" in (tmp_path / "out/report.html").read_text()
