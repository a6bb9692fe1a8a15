"""The appendix on imputation."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.imputations.multiple import NormalModel
from sap_pipeline.plan.analyses.imputations.single import SingleImputation
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation import view
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section, Table
from sap_pipeline.presentation.formats import NOTHING, bracketed, decimals_for, fixed, sentence_case, titled, words
from sap_pipeline.report.appendices.imputation_figures import (
    distributions_figure,
    traces_figure,
    variable_and_visit,
    variable_label,
)
from sap_pipeline.results.estimates import IMPUTATION, Estimate, Given, first, pick
from sap_pipeline.results.imputations import Chain, Distribution, Imputed
from sap_pipeline.results.results import Results


def blocks(results: Results) -> list[Block]:
    return [_appendix(results, imputed) for imputed in results.findings.imputations]


def _belongs(row: Estimate, given: Given) -> bool:
    return all(row.given.get(key) == given.get(key) for key in ("imputation", "population", "estimand", "scale"))


def rows_of(results: Results, imputed: Imputed) -> list[Estimate]:
    return [row for row in pick(results.estimates, analysis=IMPUTATION) if _belongs(row, imputed.given)]


def chains_of(results: Results, imputed: Imputed) -> list[Chain]:
    return [chain for chain in results.findings.figure_data_of(Chain) if _belongs(chain.r_hat, imputed.given)]


def title_of(plan: Plan, given: Given) -> str:
    within = [
        titled(str(given[key]), entries[str(given[key])])
        for key, entries in (("population", plan.populations), ("estimand", plan.estimands))
        if key in given
    ]
    within += ["log scale"] if "scale" in given else []
    return words(str(given["imputation"])) + (f" ({'; '.join(within)})" if within else "")


def _appendix(results: Results, imputed: Imputed) -> Section:
    plan, rows, chains = results.plan, rows_of(results, imputed), chains_of(results, imputed)
    title = title_of(plan, imputed.given)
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
        [variable_label(plan, chain.r_hat), _method(chain), _grouped(plan, chain), fixed(chain.r_hat.estimate)]
        for chain in chains
    ]
    notes = [
        "PMM, predictive mean matching. × is a product, and the cluster is a random intercept.",
        "R-hat compares the chains' means of the imputed values; near 1, they have mixed.",
    ]
    return Table(f"{title}: the predictors used", ["Variable", "Method", "Predictors", "R-hat"], body, notes, 3)


def _method(chain: Chain) -> str:
    return sentence_case(chain.method.replace("pmm", "PMM"))


def _grouped(plan: Plan, chain: Chain) -> str:
    """Each predictor by its label, with its visits in brackets."""
    visits: dict[str, list[str]] = {}
    for name, own in chain.predictors:
        parts = [_without_visit(plan, part) for part in name.split(" × ")]
        when = {own, *(visit for _, visit in parts)} - {None}
        if len(when) > 1:  # a product of measures from different visits names each beside its own
            parts, when = [(f"{part}{plan.design.at(visit)}", None) for part, visit in parts], set()
        visits.setdefault(" × ".join(part for part, _ in parts), []).extend(filter(None, when))
    if chain.clustered:
        visits.setdefault("Cluster", [])
    return "; ".join(bracketed(name, _runs(plan, own)) for name, own in visits.items()) or "None"


def _without_visit(plan: Plan, part: str) -> tuple[str, str | None]:
    """The label and the visit of a part such as 'score at w12'."""
    name, _, visit = part.rpartition(" at ")
    if name and visit in (*plan.design.visits, "baseline"):
        return view.variable_label(plan, name), visit
    return view.variable_label(plan, part), None


def _runs(plan: Plan, visits: list[str]) -> str:
    others = [visit for visit in visits if visit not in plan.design.visits]
    return ", ".join(filter(None, (*others, view.visits_in_runs(plan, visits))))
