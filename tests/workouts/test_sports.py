"""A stated sport stands, an unknown id is unknown, and a guess says that it is one."""

import json

import pytest

from hrlab.workouts import read_cohort
from hrlab.workouts.sport_ids import POLAR, SUUNTO
from hrlab.workouts.sports import normalise_sport

LABELS = {
    "cycling": "Fietsrit|Bicicleta|Sortie à vélo|Virtuelle Radfahrt|Pedalada|Jazda na rowerze|virtualride|ライド",
    "running": "Hardloopsessie|Course à pied|Course|Traillauf|Corsa|Corrida|Забег|trailrun",
    "walking": "Wandeling|Spaziergang|Marche|Caminata|Nordic walking",
    "hiking": "Wanderung|Randonnée|Senderismo|Escursione|Trekking",
    "e_biking": "ebikeride|EMountainBikeRide|E-Bike-Radfahrt|Vélo électrique|Bicicleta eléctrica|e_bike_fitness",
    "hand_cycling": "Handcycle|HandCycling|indoor_hand_cycling|Handbike",
    "wheelchair": "WheelchairRunPace|wheelchair_push_walk|Rollstuhl",
    "cross_country_skiing": "Langlauf|Ski de fond|NordicSki|CrossCountrySkiing",
    "backcountry_skiing": "Ski de randonnée",
    "horseback_riding": "RIDING|Horse ride",
    "water_running": "WATER_RUNNING",
    "multisport": "SwimBikeRun|Triathlon",
    "unknown": "Structured Workout|Not specified sport|OTHER_INDOOR|",
}


@pytest.mark.parametrize("sport", LABELS)
def test_labels(sport):
    labels = LABELS[sport].split("|")
    assert {label: normalise_sport(label) for label in labels} == dict.fromkeys(labels, sport)


def test_only_the_ids_that_name_no_sport_are_unknown():
    vague = [
        [n for n, label in ids.items() if normalise_sport(label) == "unknown"] for ids in (POLAR, SUUNTO)
    ]
    assert vague == [[16, 83], [1]]


def at_a_runners_speed(fit, maker=1):
    file = fit().add(0, (0, "B", 4), (1, "H", maker))
    for second in range(40):
        file.record(second, (3, "B", 140), (6, "H", 3000))
    return file


@pytest.mark.parametrize(
    ("sport", "sub_sport", "maker", "expected", "warning"),
    [
        (2, 47, 1, "e_biking", ""),
        (2, 127, 1, "e_biking", ""),
        (2, 12, 1, "hand_cycling", ""),
        (66, 0, 1, "wheelchair", ""),
        (88, 0, 1, "canoeing", ""),
        (10, 20, 1, "strength_training", ""),
        (4, 14, 1, "rowing", ""),
        (4, 0, 40, "rowing", ""),
        (4, 0, 1, "fitness_equipment", ""),
        (0, 0, 87, "rowing", ""),
        (12, 0, 87, "cross_country_skiing", ""),
        (200, 0, 1, "unknown", "sport id 200 is not known"),
        (0, 3, 1, "running", "running is a guess"),
    ],
)
def test_fit(fit, read_one, sport, sub_sport, maker, expected, warning):
    records = read_one(at_a_runners_speed(fit, maker).session(0, sport, sub_sport).bytes())
    assert (records.sport, len(records.warnings)) == (expected, bool(warning))
    assert warning in "".join(records.warnings)


def polar(sport_id):
    speed = {"type": "SPEED", "intervalMillis": 1000, "values": [11.0] * 40}
    return json.dumps({"exercises": [{"sport": {"id": sport_id}, "samples": {"samples": [speed]}}]})


def suunto(sport_id):
    samples = [{"Speed": 3, "TimeISO8601": f"2024-05-18T07:00:{second:02}Z"} for second in range(40)]
    return json.dumps({"DeviceLog": {"Header": {"ActivityType": sport_id}, "Samples": samples}})


@pytest.mark.parametrize(
    ("content", "sport", "warning"),
    [
        (polar("39"), "soccer", ""),
        (polar(177), "e_biking", ""),
        (polar("999"), "unknown", "sport id 999 is not known"),
        (polar("16"), "unknown", "the file's sport is 'other outdoor'"),
        (suunto(23), "strength_training", ""),
        (suunto(999), "unknown", "sport id 999 is not known"),
        (suunto(1), "running", "running is a guess"),
    ],
    ids=lambda value: value[:20],
)
def test_ids(read_one, content, sport, warning):
    records = read_one(content)
    assert (records.sport, len(records.warnings)) == (sport, bool(warning))
    assert warning in "".join(records.warnings)


def test_the_user_can_name_what_is_unknown_or_guessed_but_not_what_is_stated(read_one):
    named = [read_one(content, sport="skating") for content in (polar("999"), suunto(1), polar("39"))]
    assert [(records.sport, records.warnings) for records in named] == [("skating", [])] * 2 + [
        ("soccer", [])
    ]


@pytest.mark.parametrize(
    ("listed", "own", "sport"),
    [
        ("Krachttraining", "cycling", "weight_training"),
        ("Jízda", "cycling", "cycling"),
        ("Bruslení", "", "brusleni"),
        ("Entraînement", "cycling", "cycling"),
    ],
)
def test_a_word_of_stravas_that_is_not_known_goes_before_a_guess_only(put, gpx, listed, own, sport):
    put("activities/2.gpx", gpx.replace("cycling", own))
    table = put("activities.csv", f"ID,Datum,Naam,Type,Bestand\n2,x,y,{listed},activities/2.gpx\n")
    assert read_cohort(table.parent).entries[0].sport == sport
