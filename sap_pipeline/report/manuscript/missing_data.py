"""The imputations, for the methods section."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.imputations.multiple import (
    Chained,
    NormalModel,
    RandomImputation,
    ReferenceBased,
    Supplied,
)
from sap_pipeline.plan.analyses.imputations.single import SingleImputation
from sap_pipeline.plan.analyses.needs import DataNeeds
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.formats import fixed, plain, stated_percent, titled, words
from sap_pipeline.presentation.prose import Prose, Reference, cited, joined
from sap_pipeline.presentation.tense import Tense, tense_of
from sap_pipeline.report.appendices.imputation import chains_of, rows_of, title_of
from sap_pipeline.results.estimates import Given, first
from sap_pipeline.results.imputations import Imputed
from sap_pipeline.results.results import Results
from sap_pipeline.stats.imputation.selection import USABLE, USUAL_MOST

CARPENTER = Reference(
    "Carpenter and others 2013",
    "Carpenter JR, Roger JH, Kenward MG. Analysis of longitudinal trials with protocol deviation: a framework for "
    "relevant, accessible assumptions, and inference via multiple imputation. J Biopharm Stat 2013;23:1352-1371.",
)
VAN_BUUREN = Reference(
    "van Buuren and Groothuis-Oudshoorn 2011",
    "van Buuren S, Groothuis-Oudshoorn K. mice: multivariate imputation by chained equations in R. "
    "J Stat Softw 2011;45(3):1-67.",
)
WOLBERS = Reference(
    "Wolbers and others 2022",
    "Wolbers M, Noci A, Delmar P, Gower-Page C, Yiu S, Bartlett JW. Standard and reference-based conditional mean "
    "imputation. Pharm Stat 2022;21:1246-1257.",
)
_METHODS = {
    "pmm": "predictive mean matching",
    "pmm of rates": "matching on rates, with counts rescaled to each person's exposure",
    "normal": "normal linear regression",
    "logistic": "logistic regression",
    "multinomial": "multinomial logistic regression",
    "ordinal": "proportional-odds regression",
}


@dataclass(frozen=True)
class _Scheme:
    """What is said of one imputation beyond its keys: as it ran, or else as the plan implies."""

    given: Given
    count: str  # of data sets; empty if it is not yet known
    logged: Sequence[str]
    formulas: Sequence[str] = ()
    methods: Sequence[str] = ()
    by_arm: bool = False
    has_products: bool = False
    clustered: bool = False


def prose(results: Results) -> Prose:
    found = [_as_run(results, imputed) for imputed in results.findings.imputations]
    schemes = found if results.has_run else list(_as_planned(results.plan))
    return joined(_described(results.plan, tense_of(results), scheme, len(schemes) > 1) for scheme in schemes)


def _as_run(results: Results, imputed: Imputed) -> _Scheme:
    sets, chains = first(rows_of(results, imputed), quantity="data_sets"), chains_of(results, imputed)
    return _Scheme(
        imputed.given,
        fixed(sets.estimate if sets else None, 0),
        imputed.logged,
        formulas=list(imputed.models.values()),
        methods=[chain.method for chain in chains],
        by_arm=any(chain.r_hat.arm for chain in chains),
        has_products=any(" × " in name for chain in chains for name, _ in chain.predictors),
        clustered=any(chain.clustered for chain in chains),
    )


def _as_planned(plan: Plan) -> Iterator[_Scheme]:
    """One for each imputation, estimand and scale that the analyses combine."""
    uses: dict[tuple[str, str | None, bool], list[DataNeeds]] = {}
    for spec in plan.analyses.values():
        if spec.imputation:
            use = spec.imputation, spec.estimand, plan.imputes_logarithms(spec)
            uses.setdefault(use, []).append(spec.needs(plan))
    for (name, estimand, is_logged), needs in uses.items():
        imputation = plan.imputations[name]
        given = {"imputation": name, "estimand": estimand, "scale": "log" if is_logged else None}
        scheme = _Scheme(
            {key: value for key, value in given.items() if value},
            fixed(imputation.m, 0) if isinstance(imputation, RandomImputation) else "",
            list(imputation.logged(plan, needs)) if is_logged else (),
        )
        if isinstance(imputation, NormalModel):
            formulas = (imputation.formula(plan, outcome, needs) for outcome in imputation.modelled(plan, needs))
            scheme = replace(scheme, formulas=list(map(str, formulas)))
        elif isinstance(imputation, Chained):
            scheme = replace(
                scheme,
                methods=[_planned_method(plan, imputation, each) for each in imputation.variables(plan, needs)],
                by_arm=imputation.separates_arms(needs),
                has_products=any(len(term) > 1 for each in needs for term in each.terms),
                clustered=imputation.clustered(plan, needs),
            )
        yield scheme


def _planned_method(plan: Plan, spec: Chained, name: str) -> str:
    """A column's type is not known before there are data, so it counts as a number."""
    outcome = plan.outcomes.get(name)
    method = spec.variable_methods.get(name) or next(iter(outcome.kind.imputed_by if outcome else ()), "pmm")
    return "pmm of rates" if method == "pmm" and outcome and outcome.exposure else method


def _described(plan: Plan, tense: Tense, scheme: _Scheme, is_one_of_several: bool) -> Prose:
    spec, title = plan.imputations[str(scheme.given["imputation"])], title_of(plan, scheme.given)
    lead = Prose(f"For the imputation '{title}'," if is_one_of_several else "In the analyses with imputation,")
    if isinstance(spec, Supplied):
        sets = f"{scheme.count} data sets".strip()
        return lead + Prose(f"{sets} imputed elsewhere {tense.were} read from {spec.file}.")
    if isinstance(spec, SingleImputation):
        return lead + Prose(
            f"each missing value after baseline {tense.was} replaced by {spec.replacement(plan)} ({spec.rule}). "
            "This is a single imputation: its limits treat the replaced values as if they had been observed."
        )
    model = (
        _chained(plan, tense, spec, scheme) if isinstance(spec, Chained) else _normal_model(plan, tense, spec, scheme)
    )
    scale = Prose(f"The model of {listed(map(plan.label_of, scheme.logged), 30)} is on the log scale.")
    return lead + model + (scale if scheme.logged else Prose())


def _chained(plan: Plan, tense: Tense, spec: Chained, scheme: _Scheme) -> Prose:
    methods = listed(
        _METHODS[method] + (f" ({spec.donors} donors)" if method == "pmm" else "")
        for method in dict.fromkeys(scheme.methods)
    )
    by_arm = spec.by_arm or scheme.by_arm
    text = f"{scheme.count} data sets {tense.were} imputed by chained equations {VAN_BUUREN}"
    text += f", with {spec.iterations} iterations" + (f" of {methods}" if methods else "")
    sentences = [text + (", in each arm separately." if by_arm else "."), _predictors(plan, tense, spec, by_arm)]
    if scheme.has_products:
        sentences.append(f"Interactions in the analyses {tense('entered', 'will enter')} as product terms.")
    if scheme.clustered:
        sentences.append(f"Clusters {tense.had} a random intercept.")
    sentences.append(f"The supplement {tense('lists', 'will list')} each variable's predictors.")
    return Prose(" ".join(sentences), (VAN_BUUREN,))


def _predictors(plan: Plan, tense: Tense, spec: Chained, by_arm: bool) -> str:
    auxiliary = listed(map(plan.label_of, spec.auxiliary), 30)
    crossed = listed(map(plan.label_of, spec.arm_by_earlier_scores), 30)
    sources = [
        "" if by_arm else "arm",
        "the analyses' terms",
        f"products of arm with earlier scores of {crossed}" if crossed else "",
        "all imputed measures",
        f"the auxiliary variables ({auxiliary})" if auxiliary else "",
    ]
    text = f"The predictors {tense.were} drawn from {listed(filter(None, sources))}"
    if spec.min_correlation:
        text += f"; those outside the analysis model {tense.had} to correlate at least {plain(spec.min_correlation)}"
        text += " with the variable or its missingness"
    most = (
        f"{spec.max_predictors} columns" if spec.max_predictors else f"{USUAL_MOST} columns, or fewer in a small sample"
    )
    return (
        f"{text}. Where there {tense('were', 'are')} too many candidates, those outside the analysis model {tense.had} "
        f"to be observed in at least {stated_percent(USABLE)} of the people who lack the variable, and the most "
        f"correlated {tense.were} kept, up to {most}."
    )


def _normal_model(plan: Plan, tense: Tense, spec: NormalModel, scheme: _Scheme) -> Prose:
    if isinstance(spec, ReferenceBased):
        how = f"{scheme.count} data sets {tense.were} drawn, after {spec.iterations} Gibbs steps each,"
        prose = cited(f"{how} from the posterior of a multivariate normal model {{}}", CARPENTER)
    else:
        how = f"missing values {tense('took', 'will take')} their conditional means"
        prose = cited(f"{how} {{}} under a normal model fitted by REML", WOLBERS)
    text = f", with fixed effects {listed(dict.fromkeys(scheme.formulas))} and one unstructured covariance."
    events = plan.estimands[str(scheme.given["estimand"])].events if "estimand" in scheme.given else {}
    assumed = {
        f"from '{titled(name, plan.events[name])}' on": handling.assumption or spec.assumption
        for name, handling in events.items()
        if handling.strategy in ("hypothetical", "treatment_policy")
    }
    when = plan.design.if_visits("after the last observed visit", "for the missing values")
    assumed[when + (" of those without an event" if events else "")] = spec.assumption
    text += f" The assumption {tense.was} {listed(f'{words(each).lower()} {when}' for when, each in assumed.items())}"
    if set(assumed.values()) != {"missing_at_random"}:
        text += f", with {plan.design.label(spec.reference or plan.design.control)} as the reference"
    if not isinstance(spec, ReferenceBased):
        text += f". Standard errors {tense('came', 'will come')} from the jackknife, with normal limits"
    return Prose(f"{prose.text}{text}.", prose.references)
