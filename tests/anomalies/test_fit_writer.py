import io
import re
import struct
from dataclasses import replace

import fitdecode
import numpy as np
import pytest
from fitdecode.utils import compute_crc

from hrlab.anomalies import CapDetector, RegimeDetector, repaired_file
from hrlab.anomalies.findings import Cleaned
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, read_cohort, sport_ids
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.writers.fit import new_fit

START = 1_000_000_000


def fit_file(hr, power, order):
    """Records, two laps and a session, as a device writes them."""

    def define(local, number, *fields):
        head = struct.pack(f"{order}BBBHB", 0x40 | local, 0, order == ">", number, len(fields))
        return head + b"".join(map(bytes, fields))

    def summary(local, start, end):
        figures = round(hr[start:end].mean()), hr[start:end].max(), round(power[start:end].mean())
        return struct.pack(f"{order}BIIBBH", local, START + start, 1000 * (end - start - 1), *figures)

    body = define(0, 20, (253, 4, 0x86), (3, 1, 2), (7, 2, 0x84))
    body += b"".join(struct.pack(f"{order}BIBH", 0, START + t, hr[t], power[t]) for t in range(len(hr)))
    for local, number, first in ((1, 19, 15), (2, 18, 16)):
        body += define(
            local, number, (2, 4, 0x86), (7, 4, 0x86), (first, 1, 2), (first + 1, 1, 2), (first + 4, 2, 0x84)
        )
    body += summary(1, 0, 1200) + summary(1, 1200, 2400) + summary(2, 0, 2400)
    data = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def decoded(data):
    """Every field of every message, by another reader, which also checks the CRC."""
    with fitdecode.FitReader(io.BytesIO(data), check_crc=fitdecode.CrcCheck.RAISE) as reader:
        messages = [frame for frame in reader if isinstance(frame, fitdecode.FitDataMessage)]
    return [(m.name, field.name, field.raw_value) for m in messages for field in m.fields]


def workout_of(data, folder):
    (folder / "ride.fit").write_bytes(data)
    return next(iter(read_cohort([folder / "ride.fit"])))


@pytest.mark.parametrize("order", "<>")
def test_the_repaired_file_is_the_one_that_a_sound_sensor_gives(make_ride, spoil, tmp_path, order):
    ride, expect = make_ride()
    hr, power = ride.hr.astype(int) // 2 * 2, ride.channel("power").astype(int)
    power[1990:2010] = 150
    bad_hr, bad_power = hr.copy(), power.copy()
    bad_hr[1300:1700] //= 2
    bad_hr[2200], bad_power[2000] = 250, 3000
    data = fit_file(bad_hr, bad_power, order)
    repaired = repaired_file(data, RegimeDetector().clean(workout_of(data, tmp_path), expect))[0]
    assert len(repaired) == len(data)
    for ours, sound, faulty in zip(*map(decoded, (repaired, fit_file(hr, power, order), data)), strict=True):
        assert ours[2] == pytest.approx(sound[2], abs=0 if sound == faulty else 4)


def test_a_damaged_file_gets_no_fresh_checksum(make_ride, tmp_path):
    ride, expect = make_ride()
    data = fit_file(ride.hr.astype(int), ride.channel("power").astype(int), "<")[:-2] + b"\1\1"
    with pytest.raises(HrlabError, match="would hide damage"):
        repaired_file(data, CapDetector(max_hr_bpm=150).clean(workout_of(data, tmp_path), expect))


@pytest.mark.parametrize("name", ["garmin_fr70_compressed.fit", "garmin_run_dev_power.fit"])
def test_real_files_change_in_heart_rate_alone(real_data, tmp_path, name):
    data = (real_data / "devices" / name).read_bytes()
    workout = workout_of(data, tmp_path)
    cap = int(np.nanquantile(workout.hr, 0.9))
    flat = Expectation(np.full(len(workout), 140.0), np.full(len(workout), 20.0))
    repaired = repaired_file(data, CapDetector(max_hr_bpm=cap).clean(workout, flat))[0]
    changed = {ours[:2] for ours, was in zip(decoded(repaired), decoded(data), strict=True) if ours != was}
    assert ("record", "heart_rate") in changed and all(
        re.search("heart_rate|hr_zone", field) for _, field in changed
    )
    assert np.nanmax(workout_of(repaired, tmp_path).hr) == cap
    assert ("session", "max_heart_rate", cap) in decoded(repaired)


def test_clean_writes_a_copy_of_what_it_repaired(hrlab, make_ride, tmp_path):
    ride = make_ride()[0]
    hr, power = ride.hr.astype(int), ride.channel("power").astype(int)
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "sound.fit").write_bytes(fit_file(hr, power, "<"))
    spiked = fit_file(np.where(np.arange(2400) == 700, 240, hr), power, "<")
    (tmp_path / "in" / "spiked.fit").write_bytes(spiked)
    assert hrlab("clean", tmp_path / "in", "write_fit=true", "max_plots=0", f"out={tmp_path / 'out'}") == 0
    (copy,) = (tmp_path / "out" / "repaired_fit").iterdir()
    assert copy.name == "spiked.fit" and (tmp_path / "in" / "spiked.fit").read_bytes() == spiked
    assert ("session", "max_heart_rate", hr.max()) in decoded(copy.read_bytes())


def message(number, *fields, developer=(), order="<"):
    """A definition and one message. A field is its number, its struct format and its values."""
    types = {"B": 2, "H": 0x84, "I": 0x86, "s": 7}
    head = struct.pack(f"{order}BBBHB", 0x60 if developer else 0x40, 0, order == ">", number, len(fields))
    head += b"".join(bytes([key, struct.calcsize(form), types[form[-1]]]) for key, form, *_ in fields)
    if developer:
        head += bytes([len(developer)])
        head += b"".join(bytes([key, struct.calcsize(form), 0]) for key, form, _ in developer)
    values = (struct.pack(order + form, *own) for _, form, *own in (*fields, *developer))
    return head + b"\0" + b"".join(values)


def described(*fields):
    """The descriptions of an app's 16-bit fields, from each one's number, name and native field."""
    return message(207, (3, "B", 0)) + b"".join(
        message(206, (0, "B", 0), (1, "B", key), (2, "B", 0x84), (3, "16s", name), (15, "B", native))
        for key, name, native in fields
    )


def sealed(*messages):
    body = b"".join(messages)
    header = struct.pack("<BBHI4s", 14, 32, 2100, len(body), b".FIT")
    data = header + struct.pack("<H", compute_crc(header)) + body
    return data + struct.pack("<H", compute_crc(data))


def span(number, start, end, *fields, **options):
    start_key, elapsed_key = (9, 1) if number == 312 else (2, 7)
    times = (start_key, "I", START + start), (elapsed_key, "I", 1000 * (end - start))
    return message(number, *times, *fields, **options)


def copy_with(data, folder, **channels):
    raw = workout_of(data, folder)
    flat = np.full(len(raw), np.nan)
    repaired = raw.with_channels(**{name: np.float32(values) for name, values in channels.items()})
    return repaired_file(data, Cleaned(raw, repaired, Expectation(flat, flat), [], flat))[0]


HR, POWER = 120 + np.arange(120) // 4, np.full(120, 200)
SPIKE = np.arange(120) == 70


@pytest.mark.parametrize("order", "<>")
def test_a_gap_is_filled_where_the_records_lack_the_field(tmp_path, order):
    def ride(lacking):
        records = (
            message(
                20,
                (253, "I", START + t),
                *([] if t in lacking else [(3, "B", HR[t])]),
                developer=[(0, "H", t)],
                order=order,
            )
            for t in range(120)
        )
        return sealed(described((0, b"Depth", 255)), *records) + sealed(message(0, (0, "B", 4)))

    assert copy_with(ride(range(40, 80)), tmp_path, hr=HR) == ride(())


def test_developer_fields_and_their_summaries_are_repaired_but_not_another_sensors(tmp_path):
    def ride(hr, power):
        names = described(
            (0, b"Heart Rate", 3), (1, b"Power", 7), (2, b"Form Power", 255), (3, b"Top", 21), (4, b"Max HR", 255)
        )  # fmt: skip
        records = (
            message(
                20, (253, "I", START + t), (3, "B", hr[t]),
                developer=[(0, "H", hr[t]), (1, "H", power[t]), (2, "H", 60)]
            )
            for t in range(120)
        )  # fmt: skip
        return sealed(
            names, *records, span(18, 0, 119, developer=[(3, "H", power.max()), (4, "H", hr.max())])
        )

    faulty = ride(np.where(SPIKE, 235, HR), np.where(SPIKE, 2500, POWER))
    assert copy_with(faulty, tmp_path, hr=HR, power=POWER) == ride(HR, POWER)


def test_splits_and_time_in_zones_lose_the_fault(tmp_path):
    def ride(hr, power):
        def figures(own, *keys):
            values = round(hr[own].mean()), hr[own].max(), round(power[own].mean()), power[own].max()
            return zip(keys, "BBHH", values, strict=True)

        first, last = slice(0, 60), slice(60, 120)
        in_zones = np.bincount(np.searchsorted([130, 200], hr, "right"), minlength=3) * 1000
        return sealed(
            *(message(20, (253, "I", START + t), (3, "B", hr[t]), (7, "H", power[t])) for t in range(120)),
            span(312, 0, 59, (0, "B", 3), *figures(first, 15, 16, 40, 41)),
            span(312, 60, 119, (0, "B", 4), *figures(last, 15, 16, 40, 41)),
            message(313, (0, "B", 3), (3, "H", 1), *figures(first, 10, 11, 25, 26)),
            message(313, (0, "B", 4), (3, "H", 1), *figures(last, 10, 11, 25, 26)),
            span(18, 0, 119, (121, "2H", power.max(), 180)),
            message(216, (0, "H", 18), (1, "H", 0), (2, "3I", *in_zones), (6, "2B", 130, 200)),
        )

    faulty = ride(np.where(SPIKE, 235, HR), np.where(SPIKE, 2600, POWER))
    assert copy_with(faulty, tmp_path, hr=HR, power=POWER) == ride(HR, POWER)


def test_the_split_of_a_real_ride_agrees_with_its_session(real_data, tmp_path):
    data = (real_data / "devices" / "garmin_edge_enhanced_power.fit").read_bytes()
    power = np.minimum(workout_of(data, tmp_path).channel("power"), 495)
    figures = {(name, field): value for name, field, value in decoded(copy_with(data, tmp_path, power=power))}
    maxima = ("session", "max_power"), ("split", "unknown_41"), ("split_summary", "unknown_26")
    assert [figures[place] for place in maxima] == [495] * 3


def test_the_beats_that_a_strap_stored_are_repaired(tmp_path):
    def swim(hr):
        beats = (message(132, (253, "I", START + t), (9, "I", 1024 * t), (6, "B", hr[t])) for t in range(120))
        return sealed(*(message(20, (253, "I", START + t), (3, "B", hr[t])) for t in range(120)), *beats)

    assert copy_with(swim(np.where(SPIKE, 235, HR)), tmp_path, hr=HR) == swim(HR)


def test_no_emptied_second_comes_back_from_the_beats_beside_it(tmp_path):
    beats = (message(132, (253, "I", START + t), (9, "I", 1024 * t), (6, "B", HR[t])) for t in range(120))
    swim = sealed(*(message(20, (253, "I", START + t), (7, "H", 200)) for t in range(120)), *beats)
    emptied = np.where((np.arange(120) >= 40) & (np.arange(120) < 80), np.nan, HR)
    assert np.array_equal(
        workout_of(copy_with(swim, tmp_path, hr=emptied), tmp_path).hr, emptied, equal_nan=True
    )


def test_heart_rate_from_rr_intervals_is_written_to_the_records(tmp_path):
    records = (message(20, (253, "I", START + t), (7, "H", 200)) for t in range(120))
    data = sealed(*records, *(message(78, (0, "H", 500)) for _ in range(240)))
    hr = np.where(SPIKE, 130, 120)
    copy = copy_with(data, tmp_path, hr=hr)
    assert [value for _, field, value in decoded(copy) if field == "heart_rate"] == hr.tolist()


def test_a_new_file_has_every_channel_with_its_summaries(tmp_path):
    data = sealed(*(message(20, (253, "I", START + t), (7, "H", 200)) for t in range(120)), span(18, 0, 119))
    workout = workout_of(data, tmp_path).with_channels(hr=np.float32(HR), cadence=np.full(120, 90.0))
    copy = new_fit(workout)
    assert {("session", "max_heart_rate", 149), ("session", "avg_cadence", 90)} <= set(decoded(copy))
    read_back = workout_of(copy, tmp_path)
    assert read_back.hr.tolist() == HR.tolist() and (read_back.channel("power") == 200).all()


@pytest.fixture
def short_workout(tmp_path):
    return workout_of(
        sealed(*(message(20, (253, "I", START + t), (3, "B", 120)) for t in range(5))), tmp_path
    )


@pytest.mark.parametrize(
    ("label", "meta", "numbers"),
    [
        ("Weight Training", {}, (10, 20)),
        ("TraditionalStrengthTraining", {"indoor": True}, (10, 20)),
        ("Elliptical", {}, (4, 15)),
        ("Handcycle", {}, (2, 12)),
        ("Handcycle", {"indoor": True}, (2, 88)),
        ("Canoeing", {}, (88, 0)),
        ("IceSkate", {}, (33, 0)),
        ("Table Tennis", {}, (64, 97)),
        ("Run", {"indoor": True}, (1, 1)),
        ("Run", {"sub_sport": "trail"}, (1, 3)),
        ("Ride", {"indoor": True, "sub_sport": "road"}, (2, 6)),
        ("Ride", {"indoor": True, "sub_sport": "virtual_activity"}, (2, 58)),
        ("dog agility", {}, (0, 0)),
    ],
)
def test_a_new_file_has_fits_numbers_for_the_sport(short_workout, label, meta, numbers):
    fields = decoded(new_fit(replace(short_workout, sport=normalise_sport(label), meta=meta)))
    assert tuple(n for kind, name, n in fields if kind == "session" and "sport" in name) == numbers


def test_every_sport_of_fit_is_read_back_from_a_new_file(short_workout, tmp_path):
    words = [*fitdecode.profile.FIELD_TYPES["sport"].enum.values(), *sport_ids.FIT["sport"].values()]
    sports = set(map(normalise_sport, words + " ".join(sport_ids.FIT_SUB_SPORTS.values()).split()))
    sports -= {"indoor_climbing", "bouldering", "adventure_race", "swimrun"}  # read as the sport above them
    for sport in sports:
        (tmp_path / f"{sport}.fit").write_bytes(new_fit(replace(short_workout, sport=sport)))
    cohort = read_cohort([tmp_path / f"{sport}.fit" for sport in sports])
    assert {e.file: e.sport for e in cohort.entries} == {f"{sport}.fit": sport for sport in sports}
