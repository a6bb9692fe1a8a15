import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit, logit
from statsmodels.stats.proportion import confint_proportions_2indep

from sap_pipeline.stats.risks.score import MiettinenNurminen, Newcombe
from sap_pipeline.stats.risks.tables import MEASURES, TwoByTwo, cochran_mantel_haenszel, mantel_haenszel

# Newcombe (1998), table II: counts, then the limits of his methods 6 and 10.
PUBLISHED = [
    ((56, 70, 48, 80), (0.0528, 0.3382), (0.0524, 0.3339)),
    ((9, 10, 3, 10), (0.1700, 0.8406), (0.1705, 0.8090)),
    ((5, 56, 0, 29), (-0.0326, 0.1933), (-0.0381, 0.1926)),
    ((0, 10, 0, 20), (-0.1658, 0.2844), (-0.1611, 0.2775)),
    ((10, 10, 0, 20), (0.7156, 1.0), (0.6791, 1.0)),
]


@st.composite
def counts(draw, fewest=0):
    """(events, people) of two arms, with at least so many in each cell."""
    events, others, control_events, control_others = (draw(st.integers(fewest, 40)) for _ in range(4))
    return events, max(events + others, 1), control_events, max(control_events + control_others, 1)


def test_limits_are_the_published_ones_for_all_tables_at_once():
    cells, by_score, by_newcombe = (np.array(column).T for column in zip(*PUBLISHED, strict=True))
    table = TwoByTwo.unstratified(*cells)
    assert np.array(MiettinenNurminen(table).limits()) == pytest.approx(by_score, abs=5e-5)
    assert np.array(Newcombe(table).limits()) == pytest.approx(by_newcombe, abs=5e-5)


@given(counts())
def test_newcombes_limits_are_those_of_statsmodels(cells):
    expected = confint_proportions_2indep(*cells, method="newcomb", alpha=0.1)
    assert Newcombe(TwoByTwo.unstratified(*cells)).limits(0.9) == pytest.approx(expected, abs=1e-9)


@given(counts(fewest=1), st.sampled_from(MEASURES), st.sampled_from([MiettinenNurminen, Newcombe]))
def test_each_test_matches_its_limits_and_swapping_the_arms_mirrors_them(cells, measure, method):
    table = TwoByTwo.unstratified(*cells)
    lower, upper = method(table, measure).limits(0.9)
    assert lower < mantel_haenszel(table, measure)[0] < upper
    assert [method(table, measure).statistic(limit) for limit in (lower, upper)] == pytest.approx([1.644854, -1.644854])
    swapped = TwoByTwo.unstratified(*cells[2:], *cells[:2])
    assert method(swapped, measure).limits(0.9) == pytest.approx((-upper, -lower), abs=1e-8)


@pytest.mark.parametrize(
    ("measure", "risk_given"),
    [
        ("risk_difference", lambda control: control + 0.2),
        ("risk_ratio", lambda control: control * np.exp(0.2)),
        ("odds_ratio", lambda control: expit(logit(control) + 0.2)),
    ],
)
def test_the_statistic_is_pearsons_at_the_restricted_maximum(measure, risk_given):
    events, sizes = np.array([17, 6]), np.array([30, 25])

    def risks(control):
        return np.array([risk_given(control), control])

    def deviance(control):
        return -stats.binom.logpmf(events, sizes, risks(control)).sum()

    fitted = risks(optimize.minimize_scalar(deviance, bounds=(0.01, 0.7), options={"xatol": 1e-10}).x)
    pearson = ((events - sizes * fitted) ** 2 / (sizes * fitted * (1 - fitted))).sum()
    statistic = MiettinenNurminen(TwoByTwo.unstratified(17, 30, 6, 25), measure).statistic(0.2)
    assert statistic**2 == pytest.approx(pearson * 54 / 55, rel=1e-6)


@given(st.lists(counts(fewest=1), min_size=2, max_size=5))
def test_stratified_score_limits_surround_the_mantel_haenszel_estimate_and_share_its_test(strata):
    table = TwoByTwo(*np.array(strata, float).T)
    for measure in ("risk_difference", "risk_ratio"):
        method = MiettinenNurminen(table, measure)
        assert method.statistic(mantel_haenszel(table, measure)[0]) == pytest.approx(0, abs=1e-9)
        assert method.statistic(0.0) ** 2 == pytest.approx(cochran_mantel_haenszel(table), abs=1e-8)


@given(st.lists(counts(fewest=1), min_size=1, max_size=4))
def test_a_stratum_with_one_arm_or_no_events_adds_nothing_to_a_ratio(strata):
    table = TwoByTwo(*np.array(strata, float).T)
    one_armed = [*strata, (3, 5, 0, 0), (0, 0, 0, 0)]
    for measure in MEASURES:
        more = TwoByTwo(*np.array(one_armed + [(0, 4, 0, 6)] * (measure != "risk_difference"), float).T)
        assert np.array(mantel_haenszel(more, measure)) == pytest.approx(np.array(mantel_haenszel(table, measure)))
    more = TwoByTwo(*np.array(one_armed, float).T)
    assert np.array(MiettinenNurminen(more).limits()) == pytest.approx(np.array(MiettinenNurminen(table).limits()))
