from datetime import time

import pandas as pd
import pytest

from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.workouts.athletes import FACTS, read_athletes

ANN = {"resting_hr": 48, "max_hr": 190, "threshold_speed_mps": pytest.approx(1000 / 270)}


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "athletes.csv").write_text(text, encoding=encoding)
    return tmp_path / "athletes.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("athlete,resting_hr,max_hr,threshold_pace (min/km)\nZoë,48,190,4:30\n", "utf-8-sig"),
        ("Our team\n\nName;HR rest;HRmax [bpm];Threshold pace in min/km\n;;;\nZoë;48;190;4,5\n", "cp1252"),
        ("athlete\trhr\tmax_hr\tftp\tthreshold_pace\nZoë\t48 bpm\t190\tn/a\t4:30 /km\n", "utf-16"),
        ("athlete,resting_hr,max_hr,threshold_speed_kmh,lthr\nZoë,48,190,13.333333,0\n", "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (row,) = read_athletes(table(tmp_path, text, encoding))
    assert (row.athlete, row.facts) == ("Zoë", ANN)


def test_a_frame_and_a_workbook_that_took_the_pace_for_a_time_of_day(tmp_path):
    frame = pd.DataFrame(
        {"athlete": [7], "rhr": [48], "max_hr": [190.0], "threshold_pace_min_km": [time(4, 30)]}
    )
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame, frame.set_index("athlete"), tmp_path / "a.xlsx"):
        assert [(row.athlete, row.facts) for row in read_athletes(source)] == [("7", ANN)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a header"),
        ("athlete\nann\n", "needs a header"),
        ("athlete,max_hr\n", "no rows"),
        ("athlete,max_hr\nann,19\n", "row 2, max_hr '19' is not within 100 to 240"),
        ("athlete,max_hr\nann,high\n", "'high' is not a number"),
        ("athlete,max_hr\nann,190,5\n", "more cells"),
        ("athlete,max_hr\n,190\n", "name the athlete"),
        ("athlete,max_hr,lthr\nann,170,180\n", "threshold_hr that is not below the max_hr"),
        ("athlete,threshold_pace\nann,7:00\n", "no known unit"),
        ("athlete,ftp (W/kg)\nann,3.5\n", "no known unit"),
        ("athlete,max_hr\nann,190\nann,180\n", "two values of max_hr"),
        ("athlete,date,max_hr\nann,01/02/2024,190\nann,02/02/2024,191\n", "ambiguous"),
        ("athlete,date,max_hr\nann,spring,190\n", "not a date"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(HrlabError, match=message):
        read_athletes(table(tmp_path, text))


def test_each_workout_gets_the_values_of_its_sport_and_date_over_its_files(tmp_path, caplog):
    for name in ("ann/2024-01-01 ride", "ann/2024-06-01 ride", "ann/2024-06-02 run", "bob/2024-01-01 run"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.csv").write_text("HR max: 200\nHR sit: 60\nsecs,hr\n0,100\n1,101\n")
    text = (
        "athlete,sport,date,max_hr,lthr,ftp,threshold_speed_mps\n"
        "Ann,,,190,160,,4\nAnn,Run,,,170,,\nAnn,,2024-05-01,,,260,\nAnn,,2024-03-01,,,240,\n"
    )
    cohort = WorkoutsConfig(paths=[str(tmp_path)], athletes=str(table(tmp_path, text))).cohort()
    assert [[workout.meta.get(key) for key in FACTS] for workout in cohort] == [
        [60, 160, 190, 240, None],
        [60, 160, 190, 260, None],
        [60, 170, 190, None, 4],
        [60, None, 200, None, None],
    ]
    assert not cohort.failures
    assert "no row for 1 of 2 athletes: 'bob'" in caplog.text
