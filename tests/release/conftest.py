import gzip
from pathlib import Path

import pandas as pd
import pytest

from hrlab.gestures import simulate

FIRST_RELEASE = Path(__file__).with_name("0.1.0")  # every release's examples were made from its rides


@pytest.fixture(scope="package")
def inputs(tmp_path_factory):
    """A folder with the stored rides/, a simulated wrist/, and faulty/, whose one ride is halved for 200 s."""
    folder = tmp_path_factory.mktemp("released")
    for packed in FIRST_RELEASE.glob("rides/*/*.gz"):
        file = folder / packed.relative_to(FIRST_RELEASE).with_suffix("")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(gzip.decompress(packed.read_bytes()))
    simulate(folder / "wrist", n_subjects=6, sequences_each=18)
    ride = pd.read_csv(min(folder.glob("rides/*/*")))
    ride.loc[600:799, "hr"] //= 2
    (folder / "faulty").mkdir()
    ride.to_csv(folder / "faulty/ride.csv", index=False)
    return folder
