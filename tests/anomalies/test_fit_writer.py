import io
import struct

import fitdecode
import numpy as np
import pytest
from fitdecode.utils import compute_crc

from hrlab.anomalies import CapDetector, RegimeDetector, repaired_fit
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, read_cohort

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
    repaired = repaired_fit(data, RegimeDetector().clean(workout_of(data, tmp_path), expect))
    assert len(repaired) == len(data)
    for ours, sound, faulty in zip(*map(decoded, (repaired, fit_file(hr, power, order), data)), strict=True):
        assert ours[2] == pytest.approx(sound[2], abs=0 if sound == faulty else 4)


def test_a_damaged_file_gets_no_fresh_checksum(make_ride, tmp_path):
    ride, expect = make_ride()
    data = fit_file(ride.hr.astype(int), ride.channel("power").astype(int), "<")[:-2] + b"\1\1"
    with pytest.raises(HrlabError, match="would hide damage"):
        repaired_fit(data, CapDetector().clean(workout_of(data, tmp_path), expect))


@pytest.mark.parametrize("name", ["garmin_fr70_compressed.fit", "garmin_run_dev_power.fit"])
def test_real_files_change_in_heart_rate_alone(real_data, tmp_path, name):
    data = (real_data / "devices" / name).read_bytes()
    workout = workout_of(data, tmp_path)
    cap = int(np.nanquantile(workout.hr, 0.9))
    flat = Expectation(np.full(len(workout), 140.0), np.full(len(workout), 20.0))
    repaired = repaired_fit(data, CapDetector(max_hr_bpm=cap).clean(workout, flat))
    changed = {ours[:2] for ours, was in zip(decoded(repaired), decoded(data), strict=True) if ours != was}
    assert ("record", "heart_rate") in changed and all("heart_rate" in field for _, field in changed)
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
