import pytest

from sap_pipeline.presentation.formats import fixed, p_value, percent, plain, with_limits
from sap_pipeline.results.estimates import Estimate


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (2.675, 2, "2.68"),
        (-0.004, 2, "0.00"),
        (-1.5, 0, "−2"),
        (22070.2, 0, "22,070"),
        (None, 1, "–"),
        (3e-7, 8, "0.00000030"),
    ],
)
def test_numbers_round_as_on_paper(value, decimals, text):
    assert fixed(value, decimals) == text


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.5, "0.50"),
        (0.0312, "0.031"),
        (0.04996, "0.04996"),
        (0.0502, "0.0502"),
        (0.00042, "0.0004"),
        (1e-9, "<0.0001"),
        (1, ">0.99"),
    ],
)
def test_a_p_value_is_never_rounded_across_alpha(p, text):
    assert p_value(p) == text


def test_a_small_ratio_keeps_its_digits():
    ratio = Estimate("a", "y", "odds_ratio", estimate=0.00312, lower=0.00002, upper=0.0512)
    assert with_limits(ratio) == "0.0031 (<0.0001 to 0.05)"


def test_decimals_follow_the_precision():
    def shown(quantity, size):
        return with_limits(Estimate("a", "y", quantity, estimate=0.5 * size, lower=0.1234 * size, upper=0.8766 * size))

    assert shown("difference", 1) == "0.50 (0.12 to 0.88)"
    assert shown("difference", 1000) == "500 (123 to 877)"
    assert shown("risk_difference", 1) == "50.0 (12.3 to 87.7)"
    assert (plain(2.25), plain(90.0), plain(1200)) == ("2.25", "90", "1200")


@pytest.mark.parametrize(
    ("share", "expected"),
    [(199 / 200, "99.5%"), (0.003, "0.3%"), (0.9998, "99.98%"), (0, "0%"), (1, "100%"), (1e-12, "0%"), (0.5, "50%")],
)
def test_a_percentage_is_not_rounded_to_none_or_all(share, expected):
    assert percent(share, 0) == expected
