"""`kaplan_meier` in the report."""

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival import tables
from sap_pipeline.methods.survival.figures import curve_figures, main_figures
from sap_pipeline.methods.survival.kaplan_meier.keys import DIFFERENCE, LOG_RANK_RATIO, MEAN_DIFFERENCE, KaplanMeier
from sap_pipeline.methods.survival.prose import (
    events_sentence,
    has_competing,
    strategies_prose,
    stratified,
    tests_sentence,
)
from sap_pipeline.presentation.blocks import Block, Figure
from sap_pipeline.presentation.estimates.tables import Rows, hypotheses_table
from sap_pipeline.presentation.estimates.verdicts import result_in_words, verdicts
from sap_pipeline.presentation.formats import bracketed
from sap_pipeline.presentation.main_report import OutcomeLine, TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.view import View, time_in_words

KAPLAN_MEIER = Reference(
    "Kaplan and Meier 1958",
    "Kaplan EL, Meier P. Nonparametric estimation from incomplete observations. J Am Stat Assoc 1958;53:457-481.",
)
BROOKMEYER_CROWLEY = Reference(
    "Brookmeyer and Crowley 1982",
    "Brookmeyer R, Crowley J. A confidence interval for the median survival time. Biometrics 1982;38:29-41.",
)
_RATIO_NOTE = "The log-rank hazard ratio is Peto's approximation, whose p-value is the log-rank test's."


def prose(view: View[KaplanMeier]) -> Prose:
    tense, horizon = view.tense, view.spec.horizon
    found = cited(
        f"Survival {tense.was} estimated by the product-limit method {{}}, with Greenwood's standard errors and "
        "log-log limits, which also give the limits of medians {}. Median follow-up is from the reverse curve.",
        KAPLAN_MEIER,
        BROOKMEYER_CROWLEY,
    )
    if len(view.spec.arms) != 1:
        found += Prose(f"The arms {tense.were} compared in pairs by the log-rank test{stratified(view)}.")
    if horizon:
        found += Prose(f"The restricted mean is the area under the curve up to {time_in_words(view.plan, horizon)}.")
    if has_competing(view):
        found += Prose(f"A competing event {tense.was} treated as censoring.")
    return found + strategies_prose(view)


def model(spec: KaplanMeier) -> str:
    return f"Kaplan-Meier curves and the {'stratified ' if spec.strata else ''}log-rank test"


def blocks(view: View[KaplanMeier]) -> list[Block]:
    notes = ["Limits are 95% confidence intervals. A median is not reached if its curve stays above one half."]
    compared = ("log_rank", LOG_RANK_RATIO, MEAN_DIFFERENCE, DIFFERENCE)
    return [
        hypotheses_table(view),
        tables.arms_table(view, lambda outcome: _summaries(view, outcome), notes),
        tables.comparisons_table(view, compared, [_RATIO_NOTE]),
        *_figures(view),
    ]


def main(view: View[KaplanMeier]) -> TopicBlocks:
    return main_figures(view, _figures(view))


def answers(view: View[KaplanMeier]) -> list[str]:
    found = verdicts(view)
    for outcome in view.outcomes:
        test = tests_sentence(view, outcome, "log_rank", "the log-rank test")
        found.append(f"{events_sentence(view, outcome)} {_medians_sentence(view, outcome)} {test}".strip())
        if not view.spec.hypothesis:
            found += [result_in_words(view, row) for row in view.pick(outcome=outcome, quantity=MEAN_DIFFERENCE)]
    return found


def outcome_lines(view: View[KaplanMeier]) -> list[OutcomeLine]:
    """The table gives p for its first comparison, so the log-rank test goes to the foot unless it is the main one."""
    lines = []
    for outcome in view.outcomes:
        if view.target(outcome) == (LOG_RANK_RATIO, None):
            ratios, note = view.pick(outcome=outcome, quantity=LOG_RANK_RATIO), _RATIO_NOTE
        else:
            ratios, note = [], tests_sentence(view, outcome, "log_rank", "the log-rank test")
        lines.append(tables.events_line(view, outcome, ratios, note))
        if view.spec.horizon:
            when = f"up to {time_in_words(view.plan, view.spec.horizon)}"
            lines.append(tables.estimates_line(view, outcome, "restricted_mean", MEAN_DIFFERENCE, when, {}))
        lines += [
            tables.estimates_line(
                view, outcome, "survival", DIFFERENCE, f"at {time_in_words(view.plan, time)}", {"time": time}
            )
            for time in view.spec.times
        ]
    return lines


def _figures(view: View[KaplanMeier]) -> list[Figure]:
    return curve_figures(view, "Kaplan-Meier curves", "Free of the event (%)", rising=False)


def _summaries(view: View[KaplanMeier], outcome: str) -> Rows:
    unit, rows = view.plan.design.time_unit or "", Rows()
    for quantity, label in (("median_follow_up", "Median follow-up"), ("median_time", "Median time to the event")):
        rows += tables.arm_row(
            view, outcome, bracketed(label, unit), quantity, lambda row: tables.median_in_words(view, row)
        )
    if view.spec.horizon:
        label = f"Restricted mean up to {time_in_words(view.plan, view.spec.horizon)}"
        rows += tables.arm_row(view, outcome, label, "restricted_mean", view.shown)
    for time in view.spec.times:
        label = f"Free of the event at {time_in_words(view.plan, time)} (%)"
        rows += tables.arm_row(view, outcome, label, "survival", view.shown, {"time": time})
    return rows


def _medians_sentence(view: View[KaplanMeier], outcome: str) -> str:
    rows, unit = view.pick(outcome=outcome, quantity="median_time"), view.plan.design.time_unit
    if all(row.estimate is None for row in rows):
        return "The median time was not reached."
    medians = listed((f"{tables.median_in_words(view, row)} in {view.label(row.arm)}" for row in rows), 100)
    return f"The median time{f' in {unit}' if unit else ''} (95% CI) was {medians}."
