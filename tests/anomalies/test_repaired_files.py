import gzip
import re
import xml.etree.ElementTree as ET
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.tables import repaired_file
from hrlab.errors import HrlabError
from hrlab.pipeline.writing import repaired_copy
from hrlab.workouts import Expectation, read_cohort

START = datetime(2024, 5, 18, 7, tzinfo=UTC)
HR, POWER = 120.0 + np.arange(120) // 4, np.full(120, 200.0)


def tcx(hr, power, start=START):
    def point(second):
        pulse = f"\n <HeartRateBpm><Value>{hr[second]:.0f}</Value></HeartRateBpm>" if hr[second] > 0 else ""
        return (
            f"<Trackpoint><Time>{(start + timedelta(seconds=second)).isoformat()}</Time>{pulse}<Cadence>90</Cadence>"
            f'<Extensions><TPX xmlns="urn:x"><Watts>{power[second]:.0f}</Watts></TPX></Extensions></Trackpoint>\r\n'
        )

    def lap(first):
        own, watts = hr[first : first + 60], power[first : first + 60]
        figures = "".join(
            f"<{name}HeartRateBpm><Value>{statistic(own):.0f}</Value></{name}HeartRateBpm>"
            for name, statistic in (("Average", np.nanmean), ("Maximum", np.nanmax))
            if (own > 0).any()
        )
        return (
            f"<Lap>{figures}<Track>{''.join(map(point, range(first, first + 60)))}</Track><Extensions><LX>"
            f"<AvgWatts>{watts.mean():.0f}</AvgWatts><MaxWatts>{watts.max():.0f}</MaxWatts></LX></Extensions></Lap>"
        )

    return f'<Activity Sport="Biking">{lap(0)}{lap(60)}<Notes>Zoë &amp; I</Notes></Activity>'


def document(*activities):
    return (
        f'\ufeff<?xml version="1.0"?><TrainingCenterDatabase>{"".join(activities)}</TrainingCenterDatabase>'
    )


def workouts_of(data, folder):
    (folder / "file").write_bytes(data)
    return list(read_cohort(folder / "file"))


def cleaned_to(raw, **channels):
    flat = np.full(len(raw), np.nan)
    repaired = raw.with_channels(**{name: values.astype(np.float32) for name, values in channels.items()})
    return Cleaned(raw, repaired, Expectation(flat, flat), [], flat)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_repaired_tcx_is_the_file_that_a_sound_sensor_gives(tmp_path, encoding):
    hr, power = HR.copy(), POWER.copy()
    hr[70:90], power[10] = 217, 2600
    later = START + timedelta(hours=3)
    data = document(tcx(HR, POWER), tcx(hr, power, later), tcx(hr, POWER, later + timedelta(hours=3))).encode(
        encoding
    )
    cleaned = [cleaned_to(raw, hr=HR, power=POWER) for raw in workouts_of(data, tmp_path)[:2]]
    sound = document(tcx(HR, POWER), tcx(HR, POWER, later), tcx(hr, POWER, later + timedelta(hours=3)))
    assert repaired_file(data, cleaned) == (sound.encode(encoding), ".tcx")


def test_an_emptied_lap_loses_its_values_and_summaries(tmp_path):
    data, emptied = document(tcx(HR, POWER)).encode(), np.where(np.arange(120) < 60, HR, np.nan)
    repaired, _ = repaired_file(data, cleaned_to(workouts_of(data, tmp_path)[0], hr=emptied))
    assert repaired == document(tcx(emptied, POWER)).encode()


def test_a_filled_dropout_takes_its_place_in_the_schemas_order(tmp_path):
    data = document(tcx(np.where(np.arange(120) // 10 == 3, np.nan, HR), POWER)).encode()
    repaired, _ = repaired_file(data, cleaned_to(workouts_of(data, tmp_path)[0], hr=HR))
    assert re.sub(rb"\s", b"", repaired) == re.sub(rb"\s", b"", document(tcx(HR, POWER)).encode())


def test_a_slow_sensor_keeps_its_rhythm(tmp_path):
    slow = np.where(np.arange(120) % 5 == 0, HR, np.nan)
    data = document(tcx(slow / 2, POWER)).encode()
    (raw,) = workouts_of(data, tmp_path)
    (read_back,) = workouts_of(repaired_file(data, cleaned_to(raw, hr=raw.hr * 2))[0], tmp_path)
    np.testing.assert_allclose(read_back.records.channels["hr"], slow, atol=1)


@pytest.mark.parametrize(
    "blank", ["", "<extensions/>", "<extensions><g:T><g:cad>80</g:cad></g:T></extensions>"]
)
def test_a_gpx_point_gets_the_extension_that_the_others_have(tmp_path, blank):
    points = "".join(
        f'<trkpt lat="50" lon="8"><time>{(START + timedelta(seconds=second)).isoformat()}</time>'
        + (
            blank
            if 30 <= second < 40
            else f"<extensions><g:T><g:hr>{HR[second]:.0f}</g:hr></g:T></extensions>"
        )
        + "</trkpt>"
        for second in range(120)
    )
    data = f'<gpx xmlns:g="urn:g"><trk><trkseg>{points}</trkseg></trk></gpx>'.encode()
    repaired, suffix = repaired_file(data, cleaned_to(workouts_of(data, tmp_path)[0], hr=HR))
    found = ET.fromstring(repaired).findall(".//trkpt/extensions/{urn:g}T/*[1]")
    assert suffix == ".gpx" and workouts_of(repaired, tmp_path)[0].hr.tolist() == HR.tolist()
    assert {element.tag for element in found} <= {
        "{urn:g}hr",
        "{urn:g}cad",
    } and b"</g:cad><g:hr>" not in repaired


def test_other_formats_have_no_copy(tmp_path):
    data = b"secs,hr\n0,120\n1,121\n"
    assert repaired_file(data, cleaned_to(workouts_of(data, tmp_path)[0])) is None
    (tmp_path / "ride.csv").write_bytes(data)
    cohort = read_cohort(tmp_path / "ride.csv")
    with pytest.raises(HrlabError, match="only FIT, TCX and GPX"):
        repaired_copy(cohort, cohort.entries[0], [])


@pytest.mark.parametrize(
    ("spoil", "notes"),
    [
        (lambda text: b"          " + text.encode()[3:], "Zoë & I"),
        (lambda text: text.replace("&amp;", "&&nbsp;\x07&#7;").encode() + b"\0\0", "Zoë &\xa0 I"),
        (lambda text: text[1:].encode("cp1252"), "Zoë & I"),
        (lambda text: text.replace("<Notes>", '<Notes xsi:type="a"><![CDATA[&]]>').encode(), "&Zoë & I"),
        (lambda text: (" " + text[1:]).encode("utf-16"), "Zoë & I"),
    ],
)
def test_a_copy_is_well_formed_where_its_original_is_not(tmp_path, spoil, notes):
    data = spoil(document(tcx(np.where(np.arange(120) == 70, 230, HR), POWER)))
    copy, _ = repaired_file(data, cleaned_to(workouts_of(data, tmp_path)[0], hr=HR))
    root = ET.fromstring(copy)
    assert root.findtext(".//Notes") == notes
    assert [float(value.text) for value in root.findall(".//HeartRateBpm/Value")] == HR.tolist()


def test_a_file_that_cannot_take_its_repairs_says_why(tmp_path):
    data = document(tcx(HR, POWER)).encode()
    with pytest.raises(HrlabError, match="cut short"):
        repaired_file(data[:-900], cleaned_to(raw := workouts_of(data[:-900], tmp_path)[0], hr=raw.hr - 5))
    sparse = re.sub(rb"<Trackpoint><Time>[^<]*[13579]\+.*?</Trackpoint>", b"", data, flags=re.S)
    (raw,) = workouts_of(sparse, tmp_path)
    with pytest.raises(HrlabError, match="fall between"):
        repaired_file(sparse, cleaned_to(raw, hr=raw.hr + 9 * (np.arange(len(raw)) == 31)))
    no_pulse = document(tcx(HR * np.nan, POWER)).encode()
    with pytest.raises(HrlabError, match="none of its track points holds heart rate"):
        repaired_file(no_pulse, cleaned_to(workouts_of(no_pulse, tmp_path)[0], hr=HR))


@pytest.mark.parametrize(
    "name",
    [
        "garmin_connect_short.tcx",
        "garmin_connect_short.gpx",
        "derived_strava_export.tcx.gz",
        "zwift_ride.fit",
    ],
)
def test_real_files_read_back_as_repaired(real_data, tmp_path, name):
    data = (real_data / "devices" / name).read_bytes()
    data = gzip.decompress(data) if name.endswith(".gz") else data
    (raw,) = workouts_of(data, tmp_path)
    assert repaired_file(data, cleaned_to(raw))[0] == data
    hr = raw.hr - 20
    hr[-20:] = np.nan
    (read_back,) = workouts_of(repaired_file(data, cleaned_to(raw, hr=hr))[0], tmp_path)
    np.testing.assert_allclose(read_back.hr[:-30], hr[:-30], atol=0.5)
    assert np.isnan(read_back.hr[-10:]).all()
    for other in raw.channels.keys() - {"hr"}:
        np.testing.assert_array_equal(read_back.channels[other], raw.channels[other])
