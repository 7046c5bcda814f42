import math

import ironcalc
import pytest

from failoverlab.errors import InputError
from failoverlab.reliability import POLICIES, two_provider
from failoverlab.report.spreadsheet import save_spreadsheet

REFERENCE = {"mtbf_h": (1440, 1800), "mttr_h": (1, 0.5), "activation_s": (180, 180)}


@pytest.fixture
def book(tmp_path):
    save_spreadsheet(tmp_path / "model.xlsx", **REFERENCE, caveats=["=1+1"])
    return ironcalc.load_from_xlsx(str(tmp_path / "model.xlsx"), "en", "UTC")


@pytest.mark.parametrize(
    "mtbf_h, mttr_h, activation_s",
    [
        tuple(REFERENCE.values()),
        ((5, 2), (3, 7), (9000, 400)),
        ((87600, 87600), (1 / 60, 1 / 60), (0.05, 0.05)),
        ((1440, 1800), (1, 0.5), (0, 0)),
        ((1440, 1800), (1, 0.5), (0, 150)),
        ((1440, 1800), (1, 0.5), (150, 0)),
    ],
)
def test_the_formulas_follow_edits_and_equal_the_chain(book, mtbf_h, mttr_h, activation_s):
    for row, pair in enumerate((mtbf_h, mttr_h, activation_s), start=4):
        for column, value in enumerate(pair, start=2):
            book.update_cell_with_number(0, row, column, value)
    book.evaluate()
    for column, policy in enumerate(POLICIES, start=2):
        expected = two_provider(
            failure_per_h=[1 / each for each in mtbf_h],
            repair_per_h=[1 / each for each in mttr_h],
            gamma_per_h=[3600 / each if each else math.inf for each in activation_s],
            policy=policy,
        )
        name, up, down, minutes = (book.get_cell_value(0, row, column) for row in range(11, 15))
        assert name == policy
        assert (up, down) == pytest.approx(
            (expected.availability, expected.unavailability), rel=0, abs=1e-14
        )
        assert minutes == pytest.approx(expected.downtime_min_per_year, rel=0, abs=1e-8)


def test_a_caveat_stays_text(book):
    book.evaluate()
    assert book.get_cell_value(0, 4, 5) == "=1+1"


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx"):
        save_spreadsheet(tmp_path / "model.csv", **REFERENCE)
