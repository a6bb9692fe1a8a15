"""The justification of the sample size, from the plan's `power` section. Nothing is simulated for it."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.plan.power.closed_forms import AnyClosedForm
from sap_pipeline.presentation.formats import lower_first, sentence_case, stated_percent, titled
from sap_pipeline.presentation.prose import Prose, joined
from sap_pipeline.report.power import closed_forms
from sap_pipeline.report.power.study import LABELS, spelt_out
from sap_pipeline.results.estimates import SAMPLE_SIZE, pick
from sap_pipeline.results.results import Results

_MOST_VALUES = 8


def prose(results: Results) -> Prose:
    plan, found = results.plan, []
    for name, spec in plan.power.items():
        found.append(Prose(f"{titled(name, spec)}:" if len(plan.power) > 1 else ""))
        found.append(_simulation(plan, spec) if isinstance(spec, Simulation) else _formula(results, name, spec))
        found.append(Prose(spec.notes or ""))
    return joined(found)


def _formula(results: Results, name: str, spec: AnyClosedForm) -> Prose:
    rows = pick(results.estimates, analysis=SAMPLE_SIZE, given={"calculation": name})
    assumed = closed_forms.assumptions(spec, results.plan.design.time_unit)
    inputs = ", ".join(f"{_short(label)} {value}" for label, value in assumed)
    formula = closed_forms.formula_name(spec)
    values = {row.quantity: row.estimate or 0 for row in rows}
    answer = closed_forms.answer(spec, values) if values else "the calculation gives no size."
    return Prose(f"{sentence_case(formula.text)} assumes {inputs}. Then {answer}", formula.references)


def _short(label: str) -> str:
    """An assumption's name within a sentence, without its symbol."""
    name, _, rest = label.partition(", ")
    return f"{rest} {name}" if rest.endswith("-sided") else name if name.startswith("SD") else lower_first(name)


def _simulation(plan: Plan, spec: Simulation) -> Prose:
    stated = spec.truth.model_fields_set - spec.grid.axes.keys()
    assumed = [
        f"{_short(label)}{' of' * _short(label)[-1].isdigit()} {_set_off(plan, key, value)}"
        for key, label in LABELS.items()
        if key in stated and (value := getattr(spec.truth, key)) is not None
    ]
    varied = [f"{_short(LABELS[key])} ({_values(plan, key, values)})" for key, values in spec.grid.axes.items()]
    text = f"The plan simulates {counted(spec.replicates, 'trial')}"
    text += f" in each of {len(spec.scenarios()):,} scenarios" if varied else ""
    text += f", analysed as '{titled(spec.analysis, plan.analyses[spec.analysis])}'"
    text += " with its imputation" if spec.impute else ""
    text += f", for a power of {stated_percent(spec.power)}."
    text += f" It assumes {listed(assumed, len(assumed))}." if assumed else ""
    text += f" It varies {listed(varied, len(varied))}." if varied else ""
    return Prose(f"{text} The results are in the separate power report.")


def _set_off(plan: Plan, key: str, value: object) -> str:
    """In brackets if it has several parts, which would run into the sentence's own list."""
    return f"({spelt_out(plan, key, value)})" if isinstance(value, tuple | dict) else spelt_out(plan, key, value)


def _values(plan: Plan, key: str, values: tuple[object, ...]) -> str:
    if all(isinstance(value, dict) for value in values) and len(values) <= _MOST_VALUES:
        return "; or ".join(spelt_out(plan, key, value) for value in values)
    single = [spelt_out(plan, key, value) for value in values if not isinstance(value, tuple | dict)]
    patterns = len(values) - len(single)
    return listed([*single, *([counted(patterns, "pattern")] if patterns else [])], _MOST_VALUES)
