"""Columns that hrlab does not know are listed, and are read as channels or covariates when they are asked for."""

import numpy as np
import pandas as pd
import pytest

from hrlab.workouts import ReadSettings, read_cohort
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.reading import read_further

SECS = np.arange(200)
TABLE = pd.DataFrame(
    {"secs": SECS, "hr": 120 + SECS % 7, "Humidity (%)": SECS / 4, "shoe": "Flat", "dose": 0.1}
)
WRITERS = {
    "a.csv": lambda path: TABLE.to_csv(path, index=False),
    "b.csv": lambda path: TABLE.to_csv(path, index=False, sep=";", decimal=","),
    "c.parquet": TABLE.to_parquet,
    "d.xlsx": lambda path: TABLE.to_excel(path, index=False),
}


@pytest.mark.parametrize("name", [*WRITERS, "a DataFrame"])
def test_an_unused_column_is_listed_until_it_is_asked_for(name, tmp_path):
    if name in WRITERS:
        WRITERS[name](tmp_path / name)
    cohort = read_cohort(tmp_path if name in WRITERS else TABLE)
    assert cohort.unused_columns() == ["Humidity (%)", "shoe", "dose"]
    assert set(next(iter(cohort)).channels) == {"hr"}
    further = read_further(cohort, {name: name for name in ("humidity", "shoe", "dose")})
    (workout,) = further
    assert further.unused_columns() == []
    np.testing.assert_allclose(workout.channel("humidity"), SECS / 4)
    assert workout.covariates(["shoe", "dose", "humidity", "age"]) == {"shoe": "Flat", "dose": 0.1}


def test_a_column_can_be_read_under_another_name():
    (workout,) = read_cohort(TABLE, ReadSettings(columns={"wet": "Humidity (%)"}))
    np.testing.assert_allclose(workout.channel("wet"), SECS / 4)


def test_any_column_of_the_athlete_table_is_a_covariate():
    cohort = read_cohort(pd.concat(TABLE.assign(athlete=name) for name in ("ann", "bo", "cy")))
    table = pd.DataFrame({"athlete": ["ann", "bo"], "Age (years)": [31, None], "sex": ["f", "m"]})
    assert [each.covariates(["age", "sex"]) for each in apply_athletes(cohort, read_athletes(table))] == [
        {"age": 31, "sex": "f"},
        {"age": None, "sex": "m"},
        {"age": None, "sex": None},
    ]
