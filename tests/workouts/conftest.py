import struct

import pytest
from fitdecode.utils import compute_crc

from hrlab.workouts import ReadSettings, read_cohort


@pytest.fixture
def put(tmp_path):
    """Write text or bytes to a file under the test's `data` folder, and return its path."""

    def write(name, content):
        path = tmp_path / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cohort_of(put):
    """The cohort of one file. Its name has no extension, as the reader must be chosen by content."""
    return lambda content, name="file", **settings: read_cohort(put(name, content), ReadSettings(**settings))


@pytest.fixture
def read_one(cohort_of):
    """The records of a file that holds exactly one workout."""

    def read(content, **settings):
        cohort = cohort_of(content, **settings)
        assert (len(cohort), cohort.failures) == (1, [])
        return cohort.records(cohort.entries[0])

    return read


@pytest.fixture
def refusal(cohort_of):
    """The error of a file that must be refused."""

    def read(content, **settings):
        cohort = cohort_of(content, **settings)
        assert (len(cohort), len(cohort.failures)) == (0, 1)
        return cohort.failures[0].error

    return read


class FitWriter:
    """Builds a FIT file. A field is its number, its struct format and its value."""

    START = 1_000_000_000  # 2021-09-08 01:46:40 UTC

    def __init__(self, order="<"):
        self.order, self.body = order, b""

    def add(self, number, *fields, developer=(), time_offset=None):
        """`developer` holds each developer field's number and bytes."""
        base_types = {"B": 0x02, "H": 0x84, "I": 0x86, "i": 0x85, "s": 0x0D}
        self.body += bytes([0x60 if developer else 0x40, 0, self.order == ">"])
        self.body += struct.pack(f"{self.order}HB", number, len(fields))
        self.body += b"".join(
            bytes([n, struct.calcsize(form), base_types[form[-1]]]) for n, form, _ in fields
        )
        if developer:
            self.body += bytes([len(developer)]) + b"".join(bytes([n, len(data), 0]) for n, data in developer)
        self.body += bytes([0 if time_offset is None else 0x80 | time_offset])
        self.body += b"".join(struct.pack(self.order + form, value) for _, form, value in fields)
        self.body += b"".join(data for _, data in developer)
        return self

    def record(self, second, *fields, **options):
        return self.add(20, (253, "I", self.START + second), *fields, **options)

    def ride(self, seconds=60):
        for second in range(seconds):
            self.record(second, (3, "B", 100 + second), (7, "H", 200))
        return self.session(0, sport=2)

    def session(self, second, sport, sub_sport=0):
        return self.add(18, (2, "I", self.START + second), (5, "B", sport), (6, "B", sub_sport))

    def bytes(self):
        data = struct.pack("<BBHI4s", 12, 0x20, 2100, len(self.body), b".FIT") + self.body
        return data + struct.pack("<H", compute_crc(data))


@pytest.fixture(scope="session")
def fit():
    return FitWriter


@pytest.fixture(scope="session")
def gpx():
    """The ride of `FitWriter.ride` as GPX, going north at 10 m/s."""
    points = "".join(
        f'<trkpt lat="{50 + i * 10 / 111195:.7f}" lon="8"><ele>12.5</ele>'
        f"<time>2021-09-08T01:{46 + (40 + i) // 60}:{(40 + i) % 60:02}Z</time>"
        f"<extensions><x:TrackPointExtension><x:hr>{100 + i}</x:hr></x:TrackPointExtension>"
        "</extensions></trkpt>\n"
        for i in range(60)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">'
        f"<trk><name>Zoë</name><type>cycling</type><trkseg>{points}</trkseg></trk></gpx>"
    )
