"""The rules for day-level tables and laboratory values, for the methods section."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.data.daily import Bounds, Days
from sap_pipeline.plan.data.laboratory import SUBSTITUTES, Laboratory
from sap_pipeline.presentation.formats import plain
from sap_pipeline.presentation.prose import Prose, Reference, joined
from sap_pipeline.presentation.tense import Tense, tense_of
from sap_pipeline.results.results import Results

GGIR = Reference(
    "Migueles and others 2019",
    "Migueles JH, Rowlands AV, Huber F, Sabia S, van Hees VT. GGIR: a research community-driven open source R package "
    "for generating physical activity and sleep outcomes from multi-day raw accelerometer data. "
    "J Meas Phys Behav 2019;2:188-196.",
)


def prose(results: Results) -> Prose:
    tables, tense = results.plan.data.items(), tense_of(results)
    days = joined(_days(name, table.days, tense) for name, table in tables if table.days)
    return days + joined(_laboratory(name, table.laboratory, tense) for name, table in tables if table.laboratory)


def _days(name: str, spec: Days, tense: Tense) -> Prose:
    day = "night" if spec.format == "ggir_nights" else "day"
    origin = f"is GGIR's {day} summary {GGIR}" if spec.format else "has a row for each day"
    sentences = [f"The table '{name}' {origin}."]
    if spec.visit_dates:
        first, last = map(plain, spec.visit_dates.window)
        window = f"{first} to {last} days after that visit's date"
        sentences.append(
            f"A {day} {tense('belonged', 'will belong')} to a visit if it {tense('lay', 'lies')} {window}."
        )
    if spec.valid:
        rules = [f"'{column}' {tense('was', 'is')} {_bounds(bounds)}" for column, bounds in spec.valid.items()]
        sentences.append(f"A {day} {tense.was} valid if {listed(rules, len(rules))}.")
    sentences.append(f"A visit {tense('needed', 'will need')} at least {counted(spec.min_days, f'valid {day}')}.")
    if spec.average == "mean":
        sentences.append(f"Its value {tense.was} their mean.")
    else:
        weight, rule = len(spec.weekend), "missing" if spec.no_weekend_day == "missing" else "the weekday mean"
        sentences.append(
            f"Its value {tense.was} ({7 - weight} × weekday mean + {weight} × weekend mean) / 7, the weekend being "
            f"{listed(spec.weekend)}. With no valid weekend {day} it {tense.was} {rule}, and with no valid "
            "weekday, missing."
        )
    return Prose(" ".join(sentences), (GGIR,) if spec.format else ())


def _bounds(bounds: Bounds) -> str:
    ends = {"at least": bounds.at_least, "at most": bounds.at_most}
    return " and ".join(f"{words} {plain(end)}" for words, end in ends.items() if end is not None)


def _laboratory(name: str, spec: Laboratory, tense: Tense) -> Prose:
    sides = {"below": spec.below, "above": spec.above}
    rules = [
        f"{side} a laboratory's limit {tense.were} taken as {SUBSTITUTES[rule][1]}"
        for side, rule in sides.items()
        if rule
    ]
    return Prose(f"In the table '{name}', values {', and those '.join(rules)}.")
