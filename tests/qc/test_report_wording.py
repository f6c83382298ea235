from hrlab.qc.reviewers import FINDINGS
from hrlab.qc.rules import load_preset
from hrlab.reports.qc_wording import described, spelled_out


def test_every_rule_has_a_name_and_a_meaning():
    assert all(all(described(rule_id)) for rule_id in (*load_preset("default"), *FINDINGS))
    assert described("CA01", "CADENCE_TOO_HIGH") == ("Cadence too high", "")


def test_a_reason_names_its_rules():
    assert (
        spelled_out("repaired: HR01 repair, SP04 smooth")
        == "Repaired: zero heart rate, speed spike (smoothed)"
    )
    assert spelled_out("in HR01.csv and XY99") == "In HR01.csv and XY99"
