"""One athlete's simulated rides as TCX files. The last has four efforts, and its reading is halved in the second."""

from datetime import UTC, datetime, timedelta

import numpy as np

from hrlab.anomalies.signals import low_pass
from hrlab.workouts import read_cohort

FAULTY, FAULTY_ID = "ann/ride-5.tcx", "ann__ride-5"
HALVED = slice(680, 860)
POINT = (
    "<Trackpoint><Time>{:%Y-%m-%dT%H:%M:%SZ}</Time><HeartRateBpm><Value>{:.0f}</Value></HeartRateBpm>"
    '<Cadence>{:.0f}</Cadence><Extensions><TPX xmlns="http://www.garmin.com/xmlschemas/ActivityExtension/v2">'
    "<Watts>{:.0f}</Watts></TPX></Extensions></Trackpoint>"
)
FILE = (
    '<?xml version="1.0"?><TrainingCenterDatabase xmlns="http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2">'
    '<Activities><Activity Sport="Biking"><Lap><Track>{}</Track></Lap></Activity></Activities></TrainingCenterDatabase>'
)


def ride(number, halved=False):
    rng, time = np.random.default_rng(number), np.arange(2400)
    power = np.where(time % 600 < 330, 240, 70) + rng.normal(0, 8, len(time))
    wander = 8 * low_pass(np.append(0, rng.standard_normal(len(time))), 20)[1:]
    hr = 88 + 0.29 * low_pass(np.append(0, power), 40)[1:] + wander
    hr[HALVED] /= 2 if halved else 1
    cadence = 70 + power / 12 + rng.normal(0, 1, len(time))
    start = datetime(2024, 5, 2 * number, 7, tzinfo=UTC)
    rows = zip((start + timedelta(seconds=int(second)) for second in time), hr, cadence, power, strict=True)
    return FILE.format("".join(POINT.format(*row) for row in rows)).encode()


def write_rides(folder):
    (folder / "ann").mkdir()
    for number in range(1, 6):
        (folder / f"ann/ride-{number}.tcx").write_bytes(ride(number, halved=number == 5))
    return folder


def heart_rate(path):
    (workout,) = read_cohort(path)
    return workout.hr
