"""Bland and Altman's limits for repeated measures, and intervals over people."""

import numpy as np
import pandas as pd
import pytest

from experiments.validation_coverage import coverage
from hrlab.devices.agreement import agreement, pair_sums

# Table 1 of Bland and Altman (2007): ejection fraction by two methods, in hundredths, for each of 12 subjects.
EJECTION = """783 657 742 562 789 690 712 657 788 635
616 406 726 429 671 426 654 409
475 471 524 550 486 508 478 502 605 601 542 567
421 414 361 420 372 461 387 468 392 504
313 303 298 286 285 277 317 246 309 232 312 243
592 590 642 581 592 570 627 576
713 509 662 463 658 461 693 509
454 472 481 461 511 436 529 420 539 436 557 420
448 317 492 312 397 296
422 435 465 462 474 316 444 353 450 353
678 720 607 609 652 700 642 710 641 740 576 680
506 450 472 420 490 380 480 380 490 420 510 450"""


def agreement_of(*people):
    return agreement(pd.DataFrame([pair_sums(*np.array(pairs, float).T) for pairs in people]))


def test_the_papers_own_example():
    row = agreement_of(
        *(np.array(line.split(), float).reshape(-1, 2) / 100 for line in EJECTION.splitlines())
    )
    figures = [row[name] for name in ("bias_bpm", "sd_bpm", "lower_limit_bpm", "upper_limit_bpm")]
    assert (row["n_participants"], row["n_pairs"]) == (12, 60)
    assert figures == pytest.approx([0.6021667, 0.9906241, -1.3394565, 2.5437899], abs=1e-6)


@pytest.mark.parametrize("one_person", [True, False])
def test_one_person_or_one_pair_each_gives_the_ordinary_limits(one_person):
    pairs = [(104, 100), (118, 120), (150, 140), (np.nan, 150), (161, 160)]
    row = agreement_of(*([pairs] if one_person else [[pair] for pair in pairs]))
    assert row["sd_bpm"] == pytest.approx(np.std([4, -2, 10, 1], ddof=1))
    assert (row["mae_bpm"], row["within_5_bpm_percent"]) == (4.25, 75)
    assert np.isnan(row["bias_low_bpm"]) == one_person


def test_people_who_differ_less_than_chance_add_no_variance():
    assert agreement_of([(102, 100), (98, 100)], [(102, 100), (98, 100)])["sd_bpm"] == pytest.approx(8**0.5)


def test_the_interval_covers_a_bias_that_differs_between_people():
    assert 0.90 <= coverage(n_people=8, draws=250)["covered"] <= 0.98
