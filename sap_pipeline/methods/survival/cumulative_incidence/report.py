"""`cumulative_incidence` in the report."""

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival import tables
from sap_pipeline.methods.survival.cumulative_incidence.keys import DIFFERENCE, CumulativeIncidence
from sap_pipeline.methods.survival.figures import curve_figures, main_figures
from sap_pipeline.methods.survival.prose import events_sentence, strategies_prose, stratified, tests_sentence
from sap_pipeline.presentation.blocks import Block, Figure
from sap_pipeline.presentation.estimates.tables import Rows
from sap_pipeline.presentation.estimates.verdicts import estimate_phrase
from sap_pipeline.presentation.main_report import OutcomeLine, TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, time_in_words

AALEN_JOHANSEN = Reference(
    "Aalen and Johansen 1978",
    "Aalen OO, Johansen S. An empirical transition matrix for non-homogeneous Markov chains based on censored "
    "observations. Scand J Stat 1978;5:141-150.",
)
GRAY = Reference(
    "Gray 1988",
    "Gray RJ. A class of K-sample tests for comparing the cumulative incidence of a competing risk. "
    "Ann Stat 1988;16:1141-1154.",
)


def prose(view: View[CumulativeIncidence]) -> Prose:
    text = f"Cumulative incidence {view.tense.was} estimated allowing for competing events {{}}, with log-log limits."
    found = cited(text, AALEN_JOHANSEN)
    if len(view.spec.arms) != 1:
        found += Prose(
            f"The arms {view.tense.were} compared in pairs by Gray's test {GRAY}{stratified(view)}.", (GRAY,)
        )
    return found + strategies_prose(view)


def model(spec: CumulativeIncidence) -> str:
    return f"Aalen-Johansen curves and Gray's {'stratified ' if spec.strata else ''}test"


def blocks(view: View[CumulativeIncidence]) -> list[Block]:
    def incidences(outcome: str) -> Rows:
        rows = Rows()
        for quantity in ("cumulative_incidence", "competing_incidence"):
            for time in view.spec.times:
                label = f"{name_of(quantity)} at {time_in_words(view.plan, time)}, % (95% CI)"
                rows += tables.arm_row(view, outcome, label, quantity, view.shown, {"time": time})
        return rows

    compared = tables.comparisons_table(view, ("gray_test", DIFFERENCE))
    return [tables.arms_table(view, incidences), compared, *_figures(view)]


def main(view: View[CumulativeIncidence]) -> TopicBlocks:
    return main_figures(view, _figures(view))


def answers(view: View[CumulativeIncidence]) -> list[str]:
    def answer(outcome: str) -> str:
        sentences = [events_sentence(view, outcome)]
        if view.spec.times:
            last = max(view.spec.times)
            rows = view.pick(outcome=outcome, quantity="cumulative_incidence", given={"time": last})
            shares = listed((f"{view.shown(row)} in {view.label(row.arm)}" for row in rows), 100)
            sentences.append(f"Its cumulative incidence at {time_in_words(view.plan, last)} (%, 95% CI) was {shares}.")
            differences = view.pick(outcome=outcome, quantity=DIFFERENCE, given={"time": last})
            sentences += [
                f"For {view.versus(row.arm)}, the {estimate_phrase(view, row, '')}."
                for row in differences
                if row.estimate is not None
            ]
        return " ".join([*sentences, tests_sentence(view, outcome, "gray_test", "Gray's test")]).strip()

    return list(map(answer, view.outcomes))


def outcome_lines(view: View[CumulativeIncidence]) -> list[OutcomeLine]:
    lines = []
    for outcome in view.outcomes:
        test = tests_sentence(view, outcome, "gray_test", "Gray's test")
        lines.append(tables.events_line(view, outcome, (), test))
        for time in view.spec.times:
            when = f"at {time_in_words(view.plan, time)}"
            lines.append(tables.estimates_line(view, outcome, "cumulative_incidence", DIFFERENCE, when, {"time": time}))
    return lines


def _figures(view: View[CumulativeIncidence]) -> list[Figure]:
    return curve_figures(view, "cumulative incidence curves", "Cumulative incidence (%)", rising=True)
