import pandas as pd
import pytest

from hrlab.errors import HrlabError
from hrlab.prediction import load_predictor
from hrlab.prediction.plans import read_plan

INTERVALS = "duration,power,repeat\n10 min,130,\n3:00,250 W,2\n120 s,100,2\n"


@pytest.mark.parametrize(
    ("text", "seconds", "channel", "values"),
    [
        (INTERVALS, [600, 180, 120, 180, 120], "power", [130, 250, 100, 250, 100]),
        ("Duration (min);Pace (min/km);Name\n1,5;5:00;easy\n2;0;rest\n", [90, 120], "speed", [10 / 3, 0]),
        ("\ufeffduration_s\tspeed\n60\t9 km/h\n\n1:00:00\t3 m/s\n", [60, 3600], "speed", [2.5, 3]),
        ("duration,pace,gradient\n5min,8:03/mi,4\n1h,6 min/km,\n", [300, 3600], "gradient", [0.04, 0]),
    ],
)
def test_a_plan_is_read_in_its_own_units(text, seconds, channel, values, tmp_path):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    plan = read_plan(tmp_path / "plan.csv")
    assert list(plan["duration_s"]) == seconds and list(plan[channel]) == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration,power\n10,200\n", "step 1: duration '10' has no known unit"),
        ("duration,power\n1 min,200\n1 min,hard\n", "step 2: power 'hard' is not a number"),
        ("duration,power\n-1 min,200\n", "not plausible"),
        ("duration,watts\n1 min,200\n", "'watts' is none of"),
        ("duration,power\n1 min,\n", "write 0 for a rest"),
        ("duration,power,pace\n1 min,200,\n1 min,,5:00/km\n", "for only some steps"),
        ("duration,power\n1,5 min,200\n", "more cells than the header"),
        ("duration,power,repeat\n1 h,200,30\n", "over a day"),
        ("duration,power\n", "no steps"),
        ("", "cannot be read"),
    ],
)
def test_a_bad_plan_is_explained(text, message, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(HrlabError, match=message):
        read_plan(tmp_path / "plan.csv")


def test_predict_takes_a_plan(hrlab, simulated_folder, tmp_path, capsys):
    (tmp_path / "plan.csv").write_text(INTERVALS)
    (tmp_path / "athletes.csv").write_text("athlete,threshold_hr,ftp\nann,150,300\n")

    def steps(*arguments):
        assert hrlab("predict", *arguments, f"plan={tmp_path}/plan.csv", f"out={tmp_path}/out") == 0
        return pd.read_csv(tmp_path / "out/planned_steps.csv")

    stranger, fit = steps(), steps(f"athletes={tmp_path}/athletes.csv")
    known = steps(simulated_folder, "athlete=sim-02")
    assert known["hr_end"][1] > known["hr_end"][0] + 15 and known["hr_end"][2] < known["hr_end"][1] - 15
    assert (
        known["hr_end_high"] - known["hr_end_low"] < stranger["hr_end_high"] - stranger["hr_end_low"]
    ).all()
    assert (fit["hr_mean"] < stranger["hr_mean"] - 10).all()
    assert len(pd.read_csv(tmp_path / "out/planned.csv")) == 1200 and (tmp_path / "out/planned.png").exists()

    assert hrlab("predict", simulated_folder, f"plan={tmp_path}/plan.csv", f"out={tmp_path}/out") != 0
    assert "sim-01, sim-02, sim-03" in capsys.readouterr().err


@pytest.mark.parametrize(("sport", "effort"), [("running", {"pace": "5:00/km"}), ("cycling", {"power": 230})])
def test_an_athletes_threshold_holds_at_their_threshold(sport, effort):
    facts = {"threshold_speed_mps": 10 / 3} if sport == "running" else {"threshold_power_w": 230}
    steps = [{"duration": "30 min"} | effort]
    plain = load_predictor().plan(steps)
    assert plain.workout.sport == sport
    for bpm in (150, 180):
        known = load_predictor().plan(steps, threshold_hr=bpm, **facts).expectation
        assert known.hr[600:].mean() == pytest.approx(bpm, abs=6)
        assert known.sd.mean() < plain.expectation.sd.mean()


def test_a_known_maximum_limits_a_first_workout():
    steps = [{"duration": "20 min", "power": 450}]
    peaks = [load_predictor().plan(steps, **facts).expectation.hr.max() for facts in ({}, {"max_hr": 150})]
    assert peaks[1] < 160 < peaks[0]
