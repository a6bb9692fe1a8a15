"""Measurement quality in the report."""

from collections.abc import Sequence

from sap_pipeline.errors import listed
from sap_pipeline.plan.data.checks import Responding
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.formats import NOTHING, decimals_for, fixed, percent, plain, stated_percent, titled
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.estimates import QUALITY, SCORING, Estimate, pick
from sap_pipeline.results.results import Results

_FLAGS = {"out_of_range": "Beyond the range", "same_answer": "One answer throughout", "swing": "Swing"}


def blocks(results: Results) -> list[Block]:
    found, scoring = (pick(results.estimates, analysis=name) for name in (QUALITY, SCORING))
    tables = [_double_entry(results, found), _rescoring(results, found), *_responding(results, found)]
    return [*tables, _lookups(results, scoring), _reliable_change(results, scoring)]


def prose(results: Results) -> Prose:
    checks, tense, sentences = results.plan.checks, tense_of(results), []
    for name in checks.double_entry:
        rows, found = "rows", ""
        if results.has_run:
            value = _values(results.estimates, analysis=QUALITY, given={"table": name})
            rows = f"{percent(value['share_of_rows'], 0)} of the rows"
            found = f"; {fixed(value['differing'], 0)} of {fixed(value['compared'], 0)} cells differed"
        sentences.append(f"In the table '{name}', {rows} {tense.were} checked against a second entry{found}.")
    if checks.rescoring:
        scales = listed(map(results.plan.label_of, checks.rescoring.columns), 30)
        sentences.append(f"The scores of {scales} {tense.were} checked against an independent scoring.")
    if checks.responding:
        sentences.append(f"Questionnaires {tense.were} flagged for {_flags_in_words(checks.responding)}.")
        sentences.append(f"A flag by itself {tense('excluded', 'will exclude')} nobody.")
    return Prose(" ".join(sentences))


def _values(rows: Sequence[Estimate], **wanted: object) -> dict[str, float | None]:
    return {row.quantity: row.estimate for row in pick(rows, **wanted)}


def _double_entry(results: Results, found: list[Estimate]) -> Table:
    rows = []
    for name in results.plan.checks.double_entry:
        value = _values(found, given={"table": name})
        audited = f"{fixed(value['rows'], 0)} ({percent(value['share_of_rows'])})"
        differing = f"{fixed(value['differing'], 0)} ({percent(value['share_differing'], 2)})"
        rows.append([name, audited, fixed(value["compared"], 0), differing])
    header = ["Table", "Rows entered twice", "Cells compared", "Cells that differ"]
    return Table("Double-entry audit", header, rows, ["Cells that are empty in both entries are not counted."])


def _rescoring(results: Results, found: list[Estimate]) -> Table:
    spec, rows = results.plan.checks.rescoring, []
    for name, column in spec.columns.items() if spec else ():
        value = _values(found, outcome=name, given={"column": column})
        counts = [fixed(value[quantity], 0) for quantity in ("compared", "differing")]
        rows.append([results.plan.label_of(name), *counts, fixed(value["largest_difference"], 3)])
    header = ["Scale", "Scores compared", "Scores that differ", "Largest difference"]
    tolerance = plain(spec.tolerance if spec else None)
    note = f"Scores differ if they are more than {tolerance} apart, or if only the independent scoring has one."
    return Table("Scores against an independent scoring", header, rows, [note])


def _responding(results: Results, found: list[Estimate]) -> list[Table]:
    spec = results.plan.checks.responding
    if spec is None:
        return []

    def cell(name: str, flag: str) -> str:
        value = _values(found, outcome=name, given={"flag": flag})
        return f"{fixed(value['flagged'], 0)} ({fixed(value['participants_flagged'], 0)})" if value else NOTHING

    rows = [[results.plan.label_of(name), *(cell(name, flag) for flag in spec.flags)] for name in spec.outcomes]
    notes = [
        "Cells are questionnaires (participants), among everyone randomised."
        + (f" {NOTHING}, does not apply." if any(NOTHING in row for row in rows) else ""),
        f"Questionnaires were flagged for {_flags_in_words(spec)}.",
        "Flags inform; only the plan's exclusions remove anyone.",
    ]
    return [Table("Flags for invalid responding", ["Scale", *(_FLAGS[flag] for flag in spec.flags)], rows, notes)]


def _flags_in_words(spec: Responding) -> str:
    meanings = {
        "out_of_range": "a value beyond its range",
        "same_answer": "the same answer to every item",
        "swing": f"a change of more than {stated_percent(spec.swing)} of the scale's range between successive visits",
    }
    return listed(meanings[flag] for flag in spec.flags)


def _lookups(results: Results, scoring: list[Estimate]) -> Table:
    rows = []
    for median in pick(scoring, quantity="median_se"):
        value = _values(scoring, outcome=median.outcome)
        span = f"{plain(value['lowest_se'])} to {plain(value['highest_se'])}"
        rows.append([results.plan.label_of(str(median.outcome)), fixed(median.n, 0), plain(median.estimate), span])
    header = ["Scale", "Questionnaires", "Median standard error", "Range"]
    note = "The table's standard errors at the scores that occurred, among everyone randomised."
    return Table("Measurement error of scores from a lookup table", header, rows, [note])


def _reliable_change(results: Results, scoring: list[Estimate]) -> Table:
    plan, rows = results.plan, []
    for row in pick(scoring, quantity="reliability"):
        value, name = _values(scoring, outcome=row.outcome, given=row.given), str(row.given.get("population", ""))
        used = {spec.population or "" for spec in plan.analyses.values() if row.outcome in spec.outcomes_used}
        if used and name not in used:
            continue
        who = (titled(name, plan.populations[name])) if name else "Everyone not excluded"
        decimals = decimals_for([value["threshold"]]) + 1
        numbers = [fixed(row.estimate, 3), *(fixed(value[key], decimals) for key in ("baseline_sd", "threshold"))]
        rows.append([plan.label_of(str(row.outcome)), who, *numbers])
    header = ["Outcome", "Population", "Reliability", "Baseline SD", "Improvement to exceed"]
    note = "From the observed baseline values."
    if plan.imputations:
        note += " The SD is computed again in each imputed data set."
    return Table("The criterion for reliable change", header, rows, [note], 2)
