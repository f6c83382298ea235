import codecs

import numpy as np
import pytest


def tcx(*activities):
    body = f"<t:Activities>{''.join(activities)}</t:Activities>"
    return f"  \n<t:TrainingCenterDatabase>{body}</t:TrainingCenterDatabase>"


def activity(sport, day, extension):
    points = "".join(
        f"<t:Trackpoint><t:Time>2024-03-{day}T10:00:0{i}+01:00</t:Time><t:HeartRateBpm><t:Value>13{i}</t:Value>"
        f"</t:HeartRateBpm><t:Extensions><TPX>{extension}</TPX></t:Extensions></t:Trackpoint>"
        for i in range(3)
    )
    summary = "<t:AverageHeartRateBpm><t:Value>99</t:Value></t:AverageHeartRateBpm>"
    return f'<t:Activity Sport="{sport}"><t:Lap>{summary}<t:Track>{points}</t:Track></t:Lap></t:Activity>'


def test_several_activities_with_any_prefix(cohort_of):
    ride, run = (
        activity("Biking", 14, "<q:Watts>210</q:Watts>"),
        activity("Running", 15, "<RunCadence>88</RunCadence>"),
    )
    cohort = cohort_of(tcx(ride, run))
    ride, run = map(cohort.records, cohort.entries)
    assert (ride.sport, ride.start.hour, ride.channels["power"].tolist()) == ("cycling", 9, [210] * 3)
    assert (run.sport, run.channels["cadence"][0], run.channels["hr"].tolist()) == (
        "running",
        88,
        [130, 131, 132],
    )


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: " " * 10 + text.replace("\n", "\r\n"),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        lambda text: text.replace("Zoë", "Hills & coffee&nbsp;"),
        lambda text: text.replace("x:hr", "heartrate").replace("12.5", "12,5"),
    ],
)
def test_gpx_saved_again_with_speed_from_positions(gpx, read_one, saved):
    records = read_one(saved(gpx))
    assert records.channels["hr"].tolist() == list(range(100, 160))
    assert (records.sport, records.channels["altitude"][0], records.warnings) == ("cycling", 12.5, [])
    np.testing.assert_allclose(records.channels["speed"], 10, atol=0.02)


@pytest.mark.parametrize("tag", ["power", "pwr:PowerInWatts", "gpxdata:watts"])
def test_vendors_power(gpx, read_one, tag):
    assert read_one(gpx.replace("x:hr", tag)).channels["power"][-1] == 159


def test_a_cut_file_gives_its_whole_points(gpx, read_one):
    records = read_one(gpx[: gpx.index("<x:hr>130") + 8])
    assert (len(records), records.channels["hr"][-1]) == (30, 129)
    assert "cut short" in records.warnings[0]


def test_entities_are_never_expanded(gpx, refusal):
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    assert "entities" in refusal(
        gpx.replace("<gpx ", f'<!DOCTYPE gpx [<!ENTITY e0 "x">{entities}]><gpx ').replace("Zoë", "&e9;")
    )


def test_a_route_and_other_xml_are_refused(refusal):
    assert "planned route" in refusal('<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>')
    assert "<html>" in refusal("<html><body>Please log in</body></html>")


def test_an_activity_without_points_has_a_row(cohort_of):
    cohort = cohort_of(tcx(activity("Biking", 14, ""), '<t:Activity Sport="Running"><t:Lap/></t:Activity>'))
    assert len(cohort) == 1 and "track 2 has no points" in cohort.failures[0].error


def test_one_distance_does_not_hide_the_speed_of_the_positions(gpx, read_one):
    records = read_one(gpx.replace("<x:hr>159", "<distance>590</distance><x:hr>159"))
    np.testing.assert_allclose(records.channels["speed"], 10, atol=0.02)
