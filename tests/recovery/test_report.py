import re

import numpy as np
import pytest

from hrlab.outputs import read_csv, write_csv
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import HRR, Outputs, write_outputs
from hrlab.recovery import RecoverySettings, files
from hrlab.reports.recovery import write_report
from tests.recovery.traces import bout, in_memory, workout


def report(out, after_w, **marks):
    """The page for three rides whose power falls from 250 W. `marks` are columns of both tables."""
    power = np.where(np.arange(400) < 150, 250.0, after_w)
    rides = [workout(bout(peak), name=f"ride{peak}", power=power) for peak in (150, 160, 170)]
    for day, ride in enumerate(rides, 1):
        ride.start = ride.start.replace(day=day)
    write_outputs(Pipeline(None, recovery=RecoverySettings()), in_memory(*rides), Outputs(out, (HRR,)))
    for name in (files.INTERVALS, files.SESSIONS):
        write_csv(out / name, read_csv(out / name).assign(**marks))
    write_report(out, workers=1)
    return (out / "report.html").read_text()


@pytest.mark.parametrize("mark", ["excluded", "duplicate_of"])
def test_an_excluded_workout_or_a_copy_is_shown_but_not_counted(mark, tmp_path):
    page = report(tmp_path, 0, **{mark: [None, None, "x"]})
    assert re.search(
        r"<b>2</b>sessions.*<b>2</b>valid HRR60s after stopping.*<b>0</b>valid HRR60s after eas", page
    )
    assert "<td>stopped</td><td>2</td>" in page
    assert page.count("so it counts in no summary") == page.count('class="plots"') == 1


def test_no_chart_is_drawn_without_a_valid_value(tmp_path):
    page = report(tmp_path, 250)
    assert 'class="plots"' not in page
    assert "<td>Heart rate falls while the effort goes on.</td><td>3</td>" in page
