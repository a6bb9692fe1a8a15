"""Contrasts, multiplicity, ranks, therapists and actual times, against the values of reference/comparisons.R."""

import json
from pathlib import Path

import pytest

from tests.comparison_trials import FACTORIAL, OUTCOMES, THERAPISTS, factorial, therapists
from tests.support import row, run_plan

EXPECTED = json.loads((Path(__file__).parents[2] / "reference" / "comparisons.json").read_text())
NAMED = {
    "contrasts": {
        "any": {"diet": "1/3", "gym": "1/3", "both": "1/3", "control": -1},
        "gym_against_diet": {"gym": 1, "diet": -1},
    },
    "averages": {"overall": ["post", "late"]},
}
RANKS = {"method": "rank_test", "outcome": "grade", "at": "late"}
LINEAR = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit"}
BOTH_LEVELS = {"random": {"participant": 1, "cluster": 1}}
LAST = {"fixed": "arm", "visits": "late", "random": {"cluster": 1}}
BINARY = {"method": "generalised_mixed", "family": "binomial", "outcome": "ill"}
SLOPES = LINEAR | {"fixed": "arm * actual_time", "random": {"participant": "1 + actual_time"}}
OF_FACTORIAL = {
    "mixed": LINEAR | NAMED | {"fixed": "sex + arm * visit", "random": {"participant": 1}},
    "odds": BINARY | NAMED | {"fixed": "arm * visit"},
    "ranks": RANKS | {"tests": ["mann_whitney", "kruskal_wallis"]},
    "stratified": RANKS | {"strata": "sex"},
}
OF_THERAPISTS = {
    "nested": LINEAR | BOTH_LEVELS,
    "robust": LINEAR | BOTH_LEVELS | {"standard_errors": "cr2"},
    "by_arm": LINEAR | BOTH_LEVELS | {"variance_by": "arm"},
    "unstructured": LINEAR
    | {"fixed": "arm * visit", "visits": ["mid", "post", "late"], "residual": "unstructured", "variance_by": "arm"},
    "laplace": BINARY | LAST,
    "quadrature": BINARY | LAST | {"quadrature_points": 9},
    "two_levels": BINARY | BOTH_LEVELS | {"fixed": "arm * visit", "visits": ["mid", "post", "late"]},
    "ordered": LAST | {"method": "ordinal_mixed", "outcome": "grade"},
    "slopes": SLOPES,
    "serial": SLOPES | {"residual": "ar1", "likelihood": "ml"},
}
# Standard errors and df rest on second derivatives, which R takes numerically.
TOLERANCES = {"se": 1e-3, "df": 5e-3}


@pytest.mark.parametrize("name", [*OF_FACTORIAL, *OF_THERAPISTS])
def test_estimates_agree(name, tmp_path):
    table, design = (factorial(), FACTORIAL) if name in OF_FACTORIAL else (therapists(), THERAPISTS)
    analyses = {name: (OF_FACTORIAL | OF_THERAPISTS)[name]}
    results = run_plan(tmp_path, table, design=design | {"actual_time": "week"}, outcomes=OUTCOMES, analyses=analyses)
    for expected in EXPECTED[name]:
        found = row(results, expected["quantity"], expected["arm"], expected["visit"], analysis=name)
        for field in (key for key, value in expected.items() if isinstance(value, float | int)):
            tolerance = 1e-6 if found.quantity == "log_likelihood" else TOLERANCES.get(field, 2e-4)
            assert getattr(found, field) == pytest.approx(expected[field], rel=tolerance), (expected, field)


TESTED = {"type": "superiority", "contrast": ["diet", "gym", "both"]}
FAMILIES = {
    **{name: (name, TESTED) for name in ("holm", "bonferroni", "hochberg", "false_discovery_rate", "dunnett")},
    "non_inferiority": ("dunnett", TESTED | {"type": "non_inferiority", "margin": 0.5}),
    "singular": ("dunnett", TESTED | {"contrast": ["diet", "gym", "gym_against_diet"]}),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_adjusted_p_values_agree(name, tmp_path):
    method, hypothesis = FAMILIES[name]
    analysis = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "late", "hypothesis": hypothesis}
    results = run_plan(
        tmp_path,
        factorial(),
        analyses={"a": analysis | {"contrasts": NAMED["contrasts"]}},
        multiplicity={"f": {"method": method, "analyses": "a"}},
    )
    found = [row(results, hypothesis["type"], arm, "late", analysis="a") for arm in hypothesis["contrast"]]
    assert [each.p_adjusted for each in found] == pytest.approx(EXPECTED["adjusted_p"][name], abs=2e-5)
    assert [each.met for each in found] == [each.p_adjusted < each.alpha for each in found]
