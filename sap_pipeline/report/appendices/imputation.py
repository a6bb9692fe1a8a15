"""Imputation in the report: the appendix, and the paragraph of the methods section."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.imputations import Chained, NormalModel, ReferenceBased, Supplied
from sap_pipeline.plan.analyses.single_imputations import SingleImputation
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section, Table
from sap_pipeline.presentation.formats import NOTHING, decimals_for, fixed, plain, titled, words
from sap_pipeline.presentation.prose import Prose, Reference, cited, joined
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.report.appendices.imputation_figures import (
    distributions_figure,
    traces_figure,
    variable_and_visit,
    variable_label,
)
from sap_pipeline.results.estimates import IMPUTATION, Estimate, Given, first, pick
from sap_pipeline.results.imputations import Chain, Distribution, Imputed
from sap_pipeline.results.results import Results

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


def blocks(results: Results) -> list[Block]:
    return [_appendix(results, imputed) for imputed in results.findings.imputations]


def prose(results: Results) -> Prose:
    return joined(_described(results, imputed) for imputed in results.findings.imputations)


def _belongs(row: Estimate, given: Given) -> bool:
    return all(row.given.get(key) == given.get(key) for key in ("imputation", "population", "estimand", "scale"))


def _rows(results: Results, imputed: Imputed) -> list[Estimate]:
    return [row for row in pick(results.estimates, analysis=IMPUTATION) if _belongs(row, imputed.given)]


def _chains(results: Results, imputed: Imputed) -> list[Chain]:
    return [chain for chain in results.findings.figure_data_of(Chain) if _belongs(chain.r_hat, imputed.given)]


def _title(plan: Plan, given: Given) -> str:
    within = [
        titled(str(given[key]), entries[str(given[key])])
        for key, entries in (("population", plan.populations), ("estimand", plan.estimands))
        if key in given
    ]
    within += ["log scale"] if "scale" in given else []
    return words(str(given["imputation"])) + (f" ({'; '.join(within)})" if within else "")


def _appendix(results: Results, imputed: Imputed) -> Section:
    plan, rows, chains = results.plan, _rows(results, imputed), _chains(results, imputed)
    title = _title(plan, imputed.given)
    shapes = [each for each in results.findings.figure_data_of(Distribution) if _belongs(each.row, imputed.given)]
    notes = [f"Model of {plan.label_of(name)}: {text}." for name, text in imputed.models.items()]
    if imputed.added:
        notes.insert(0, f"Added because an analysis needs them: {listed(map(plan.label_of, imputed.added), 40)}.")
    random = not isinstance(plan.imputations[str(imputed.given["imputation"])], NormalModel | SingleImputation)
    return Section(
        title,
        [
            Bullets(notes),
            Paragraph("No value needed imputing." if first(rows, quantity="imputed_values") is None else ""),
            _assumptions_table(results, title, rows),
            _values_table(results, title, rows),
            *(distributions_figure(plan, title, shapes) if random else ()),
            _predictors_table(plan, title, chains),
            *traces_figure(plan, title, chains),
        ],
    )


def _values_table(results: Results, title: str, rows: list[Estimate]) -> Table:
    plan = results.plan
    groups: dict[str, list[list[str]]] = {}
    for total in pick(rows, quantity="imputed_values", arm=None):
        own = pick(rows, outcome=total.outcome, visit=total.visit, given=total.given)
        value = {row.quantity: row.estimate for row in own if row.arm is None}
        decimals = decimals_for([value.get("observed_sd")]) + 1
        summaries = [
            f"{fixed(value[f'{kind}_mean'], decimals)} ({fixed(value[f'{kind}_sd'], decimals)})"
            if f"{kind}_mean" in value
            else NOTHING
            for kind in ("observed", "imputed")
        ]
        counts = [fixed(row.estimate, 0) for row in pick(own, quantity="imputed_values") if row.arm]
        name, when = variable_and_visit(plan, total)
        heading, label = (name, when) if when else ("Participants' characteristics", name)
        groups.setdefault(heading, []).append([label, fixed(value["observed_values"], 0), *counts, *summaries])
    body = [row for heading, members in groups.items() for row in ([heading], *members)]
    header = ["Variable", "Observed, n", *(f"Imputed, {plan.design.label(arm)}" for arm in results.arms)]
    note = "Imputed values can rightly differ from observed ones, if those who lack a value differ from the rest."
    return Table(
        f"{title}: observed and imputed values", [*header, "Observed mean (SD)", "Imputed mean (SD)"], body, [note]
    )


def _assumptions_table(results: Results, title: str, rows: list[Estimate]) -> Table:
    plan, body, counts = results.plan, [], pick(rows, quantity="participants")
    for lead in pick(counts, arm=results.arms[0]):
        own = [fixed(row.estimate, 0) for row in pick(counts, outcome=lead.outcome, given=lead.given)]
        body.append([plan.label_of(str(lead.outcome)), words(str(lead.given["assumption"])), *own])
    header = ["Outcome", "Assumption", *map(plan.design.label, results.arms)]
    note = "In the reference arm every assumption gives the same values as missing at random."
    return Table(f"{title}: participants with missing values, by assumption", header, body, [note], 2)


def _predictors_table(plan: Plan, title: str, chains: list[Chain]) -> Table:
    body = [
        [variable_label(plan, chain.r_hat), chain.method, _grouped(chain), fixed(chain.r_hat.estimate)]
        for chain in chains
    ]
    notes = [
        "Names are the plan's, with visits in brackets; × is a product, and the cluster is a random intercept.",
        "R-hat compares the chains' means of the imputed values; near 1, they have mixed.",
    ]
    return Table(f"{title}: the predictors used", ["Variable", "Method", "Predictors", "R-hat"], body, notes, 3)


def _grouped(chain: Chain) -> str:
    visits: dict[str, list[str]] = {}
    for name, visit in chain.predictors:
        visits.setdefault(name, []).extend([visit] if visit else [])
    if chain.clustered:
        visits.setdefault("cluster", [])
    return "; ".join(name + (f" ({', '.join(own)})" if own else "") for name, own in visits.items()) or "None"


def _described(results: Results, imputed: Imputed) -> Prose:
    plan = results.plan
    spec, several = plan.imputations[str(imputed.given["imputation"])], len(results.findings.imputations) > 1
    lead = f"For the imputation '{_title(plan, imputed.given)}'," if several else "In the analyses with imputation,"
    sets = first(_rows(results, imputed), quantity="data_sets")
    count = fixed(sets.estimate if sets else None, 0)
    if isinstance(spec, SingleImputation):
        tense = tense_of(results)
        return Prose(
            f"{lead} each missing value after baseline {tense.was} replaced by {spec.replacement(plan)} ({spec.rule}). "
            "This is a single imputation: its limits treat the replaced values as if they had been observed."
        )
    if isinstance(spec, Supplied):
        return Prose(f"{lead} {count} data sets that were imputed elsewhere were read from {spec.file}.")
    scale = Prose(f"The model of {listed(map(plan.label_of, imputed.logged), 30)} is on the log scale.")
    if isinstance(spec, Chained):
        model = _chained(plan, spec, count, _chains(results, imputed))
    else:
        model = _normal_model(plan, spec, imputed, count)
    return Prose(lead) + model + (scale if imputed.logged else Prose())


def _chained(plan: Plan, spec: Chained, count: str, chains: list[Chain]) -> Prose:
    prose = cited(
        f"{count} data sets were imputed by chained equations {{}}, with {spec.iterations} iterations", VAN_BUUREN
    )
    methods = listed(
        _METHODS[method] + (f" ({spec.donors} donors)" if method == "pmm" else "")
        for method in dict.fromkeys(chain.method for chain in chains)
    )
    by_arm = spec.by_arm or any(chain.r_hat.arm for chain in chains)
    text = (f" of {methods}" if methods else "") + (", in each arm separately." if by_arm else ".")
    auxiliary = f"the auxiliary variables ({listed(map(plan.label_of, spec.auxiliary), 30)})"
    crossed = listed(map(plan.label_of, spec.arm_by_earlier_scores), 30)
    sources = [
        "" if by_arm else "arm",
        "the analyses' terms",
        f"products of arm with earlier scores of {crossed}" if crossed else "",
        "all imputed measures",
        auxiliary if spec.auxiliary else "",
    ]
    text += f" The predictors were drawn from {listed(filter(None, sources))}"
    if spec.min_correlation:
        text += f"; those outside the analysis model had to correlate at least {plain(spec.min_correlation)} with the"
        text += " variable or its missingness"
    used = {name for chain in chains for name, _ in chain.predictors}
    if any(" × " in name for name in used):
        text += ". Interactions in the analyses entered as product terms"
    if any(chain.clustered for chain in chains):
        text += ". Clusters had a random intercept"
    return Prose(f"{prose.text}{text}. The appendix lists each variable's predictors.", prose.references)


def _normal_model(plan: Plan, spec: NormalModel, imputed: Imputed, count: str) -> Prose:
    if isinstance(spec, ReferenceBased):
        how = f"{count} data sets were drawn, after {spec.iterations} Gibbs steps each,"
        prose = cited(f"{how} from the posterior of a multivariate normal model {{}}", CARPENTER)
    else:
        prose = cited("missing values took their conditional means {} under a normal model fitted by REML", WOLBERS)
    formulas = listed(dict.fromkeys(imputed.models.values()))
    text = f", with fixed effects {formulas} and one unstructured covariance."
    events = plan.estimands[str(imputed.given["estimand"])].events if "estimand" in imputed.given else {}
    assumed = {
        f"from '{titled(name, plan.events[name])}' on": handling.assumption or spec.assumption
        for name, handling in events.items()
        if handling.strategy in ("hypothetical", "treatment_policy")
    }
    assumed["after the last observed visit" + (" of those without an event" if events else "")] = spec.assumption
    text += f" The assumption was {listed(f'{words(each).lower()} {when}' for when, each in assumed.items())}"
    if set(assumed.values()) != {"missing_at_random"}:
        text += f", with {plan.design.label(spec.reference or plan.design.control)} as the reference"
    if not isinstance(spec, ReferenceBased):
        text += ". Standard errors came from the jackknife, with normal limits"
    return Prose(f"{prose.text}{text}.", prose.references)
