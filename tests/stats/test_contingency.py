import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy import stats

from sap_pipeline.stats.risks.contingency import chi_square, fisher_exact

COUNT = st.one_of(st.integers(0, 6), st.integers(0, 20_000))


@given(st.tuples(COUNT, COUNT, COUNT, COUNT))
@example((3, 1, 1, 3))  # another table is exactly as likely
@example((9000, 11_000, 11_000, 9000))
@example((0, 5, 0, 7))
def test_fishers_p_is_scipys(cells):
    table = np.reshape(cells, (2, 2))
    assume(table.sum(axis=1).all())
    assert fisher_exact(table.astype(float)) == pytest.approx(stats.fisher_exact(table).pvalue, rel=1e-8, abs=1e-290)


@given(st.integers(0, 10_000), st.integers(2, 4), st.integers(2, 5))
def test_pearsons_test_is_scipys_without_empty_rows(seed, rows, columns):
    table = np.random.default_rng(seed).integers(1, 40, (rows, columns)).astype(float)
    theirs = stats.chi2_contingency(table, correction=False)
    expected = theirs.statistic, theirs.dof, theirs.pvalue, theirs.expected_freq.min()
    assert chi_square(np.pad(table, ((1, 0), (0, 1)))) == pytest.approx(expected, rel=1e-10)


def test_one_arm_or_one_category_has_no_test():
    assert np.isnan(fisher_exact(np.array([[0.0, 0], [3, 4]])))
    assert np.isnan(chi_square(np.array([[5.0, 0], [3, 0]]))[2])
