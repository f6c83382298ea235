from datetime import UTC, datetime

import numpy as np
import pytest

from hrlab.workouts import read_cohort, resample


@pytest.mark.parametrize("order", "<>")
def test_fields_are_scaled_and_enhanced_ones_win(fit, read_one, order):
    fields = (
        (3, "B", 255),
        (6, "H", 1000),
        (73, "I", 8250),
        (78, "I", 3000),
        (0, "i", 2**29),
        (1, "i", -(2**28)),
    )
    records = read_one(fit(order).record(0, *fields).record(5, (3, "B", 140)).session(0, 2, 6).bytes())
    first = {name: values[0] for name, values in records.channels.items() if name != "hr"}
    assert first == {"speed": 8.25, "altitude": 100, "latitude": 45, "longitude": -22.5}
    np.testing.assert_array_equal(records.channels["hr"], [np.nan, 140])
    assert (records.sport, records.meta["indoor"]) == ("cycling", True)
    assert records.start == datetime(2021, 9, 8, 1, 46, 40, tzinfo=UTC)


def test_compressed_timestamps_roll_over(fit, read_one):
    file = fit().record(25, (3, "B", 100))
    for second in (30, 35, 60, 65):
        file.add(20, (3, "B", 100), time_offset=(fit.START + second) % 32)
    assert read_one(file.bytes()).time_s.tolist() == [0, 5, 10, 35, 40]


def test_repeated_timestamps_merge_on_the_grid(fit, read_one):
    file = fit().record(0, (3, "B", 120)).record(0, (7, "H", 250)).record(1, (3, "B", 122), (7, "H", 260))
    workout = resample(read_one(file.bytes()))
    assert (workout.hr.tolist(), workout.channels["power"].tolist()) == ([120, 122], [250, 260])


def test_developer_power_beside_a_zero_size_field(fit, read_one):
    file = fit()
    for number, name in enumerate([b"Form Power", b"Empty", b"Power"]):
        file.add(206, (0, "B", 0), (1, "B", number), (2, "B", 0x84), (3, "12s", name))
    file.record(0, (3, "B", 120), developer=[(0, b"\x40\0"), (1, b""), (2, b"\x2c\x01")])
    assert read_one(file.bytes()).channels["power"].tolist() == [300]


def test_heart_rate_from_a_chained_file_of_hr_messages(fit, read_one):
    swim = (
        fit()
        .record(0, (5, "I", 0))
        .record(1, (5, "I", 100))
        .record(2, (5, "I", 200))
        .record(60, (5, "I", 900))
    )
    strap = fit().add(132, (253, "I", fit.START), (9, "I", 4096 * 7 + 3072), (6, "B", 110))
    strap.add(132, (10, "3s", (0 | 1024 << 12).to_bytes(3, "little")), (6, "2s", bytes([120, 130])))
    records = read_one(swim.bytes() + strap.bytes())
    np.testing.assert_array_equal(records.channels["hr"], [110, 120, 130, np.nan])
    assert records.warnings == []


def test_a_multisport_file_gives_a_workout_for_each_sport(fit, cohort_of):
    file = fit().session(0, 5).session(10, 2).session(30, 1)
    for second in range(35):
        file.record(second, (3, "B", 130))
    found = [(e.workout_id, e.sport, e.n_records) for e in cohort_of(file.bytes()).entries]
    assert found == [("file-1", "swimming", 10), ("file-2", "cycling", 20), ("file-3", "running", 5)]


@pytest.mark.parametrize(
    ("damage", "n_records", "warning"),
    [
        (lambda data: data[: 12 + 23 * 30 + 19], 30, "cut short"),
        (lambda data: data[:4] + bytes(4) + data[8:-2], 60, "cut short"),
        (lambda data: data + b"\0\0junk", 60, "stray bytes"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), 60, "CRC"),
        (lambda data: data[:54] + b"\x70" + data[55:], 59, "CRC"),  # one timestamp is decades off
    ],
)
def test_a_damaged_file_gives_what_is_readable(fit, read_one, damage, n_records, warning):
    records = read_one(damage(fit().ride().bytes()))
    assert len(records) == n_records
    assert warning in records.warnings[0]


def test_a_course_is_not_a_workout(fit, refusal):
    assert "FIT course file" in refusal(fit().add(0, (0, "B", 6)).ride().bytes())


def test_a_session_without_records_has_a_row(fit, cohort_of):
    cohort = cohort_of(fit().ride().session(600, sport=1).bytes())
    assert (len(cohort), cohort.failures[0].error) == (1, "session 2 has no records, only a summary")


@pytest.mark.parametrize(("step_s", "hr"), [(600, 150), (10, 90)], ids=["a stray sample", "a slow sensor"])
def test_beats_replace_only_samples_that_cover_less(fit, read_one, step_s, hr):
    file = fit()
    for second in range(120):
        file.record(second, (3, "B", 255 if second % step_s else 90))
    for _ in range(300):
        file.add(78, (0, "H", 400))
    assert np.nanmedian(read_one(file.bytes()).channel("hr")) == hr


@pytest.mark.parametrize(
    ("source", "watts", "advice"),
    [
        ("native", 300, "=developer"),
        ("developer", 220, "=native"),
        ("power", 220, "=native"),
        ("x", 300, "from 'x'"),
    ],
)
def test_two_sources_of_power(fit, read_one, source, watts, advice):
    file = fit().add(206, (0, "B", 0), (1, "B", 5), (2, "B", 0x84), (3, "6s", b"Power"))
    for second in range(3):
        file.record(second, (7, "H", 300), developer=[(5, (220).to_bytes(2, "little"))])
    records = read_one(file.session(0, sport=1).bytes(), power_source=source)
    assert records.channel("power").tolist() == [watts] * 3 and advice in records.warnings[0]


def test_a_watch_and_a_trainer_are_not_copies(fit, put):
    for name, field in (("watch", (3, "B", 140)), ("trainer", (7, "H", 200))):
        file = fit()
        for second in range(60):
            file.record(second, field)
        path = put(f"{name}.fit", file.bytes())
    assert [entry.duplicate_of for entry in read_cohort(path.parent).entries] == [None, None]
