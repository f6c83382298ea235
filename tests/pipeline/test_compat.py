import pytest

from hrlab.compat import RETIRED_KEYS
from hrlab.pipeline.composing import compose_job
from hrlab.pipeline.settings import QcConfig
from hrlab.qc import OfflineReviewer

KEYS = [f"{section}.{key}" for section in ("history", "reviewer.shift") for key in RETIRED_KEYS[section][1]]


def test_each_retired_key_is_accepted_with_a_warning(caplog):
    compose_job("qc", QcConfig, {}).config.judge()
    assert not caplog.records
    compose_job("qc", QcConfig, dict.fromkeys(KEYS, 3)).config.judge()
    assert sorted(record.getMessage().split()[0] for record in caplog.records) == sorted(KEYS)
    assert len(KEYS) == 14


def test_a_retired_keyword_warns_and_an_unknown_one_is_refused(caplog):
    OfflineReviewer(shift={"max_rivals": 2})
    assert "max_rivals no longer has any effect" in caplog.text
    with pytest.raises(ValueError, match="max_rival"):
        OfflineReviewer(shift={"max_rival": 2})
