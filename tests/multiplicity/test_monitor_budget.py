"""The monitor has one rate of false alarms, which all of its columns must share."""

import numpy as np
import pytest

from sklearn_twosample._monitor import evidence

RUN_LENGTH = 100


@pytest.mark.parametrize("width", [1, 3, 200])
def test_evidence_is_the_mean_over_the_columns_and_not_their_sum(rng, width):
    detectors = rng.exponential(50, size=(width, len(evidence.POWERS)))
    total = evidence.evidence_of(detectors, RUN_LENGTH).sum()
    # A fifth of the false alarms is set aside for extreme periods.
    assert total == pytest.approx(0.8 * detectors.mean() / RUN_LENGTH)


@pytest.mark.parametrize(("width", "is_alarm"), [(1, True), (200, False)])
def test_a_borderline_record_is_extreme_alone_but_not_among_many(width, is_alarm):
    # Twenty is 6.7 times the record. Alone it takes 2.2 times, and among 200 it takes
    # (100 * 200 / (0.2 * 20)) ** (1 / 4) = 8.4.
    scores = np.full((20, width), 3.0)
    scores[-1, 0] = 20
    assert evidence.newest_is_extreme(scores, RUN_LENGTH).any() == is_alarm
    scores[-1, 0] = 30
    assert evidence.newest_is_extreme(scores, RUN_LENGTH)[0]


@pytest.mark.parametrize("width", [1, 200])
@pytest.mark.parametrize("rows", [13, 14, 20, 21])
def test_an_empty_column_must_be_unlikely_in_any_of_the_columns(width, rows):
    # With one row added for caution, half of each earlier period is missing.
    sizes, missing = np.array([9, 9, 9, rows]), np.full((4, width), 4)
    missing[-1, 0] = rows
    found = evidence.newest_is_empty(missing, sizes[:, None], RUN_LENGTH)
    assert found[0] == (width * 0.5**rows < 0.01 / RUN_LENGTH)
    assert not found[1:].any()
