"""A tipping point in a sentence and a line of a forest plot, for the report's first page."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.tipping import TippingPoint
from sap_pipeline.presentation.formats import fixed, plain, sentence_case, stated_percent, true_minus
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate, first, pick


def shifted_rows(view: View[Analysis], claim: Estimate) -> list[Estimate]:
    """The claim at each of the plan's shifts, the smallest first."""
    quantity = claim.quantity if view.spec.hypothesis else claim.tested
    rows = [row for row in _about(view, claim, str(quantity)) if row.given.get("delta")]
    return sorted(rows, key=lambda row: abs(float(row.given["delta"])))


def shift_label(view: View[Analysis], row: Estimate) -> str:
    """'Imputed values 8 points higher'."""
    return sentence_case(_shifted(view, row, float(row.given["delta"]), "imputed values")) + _with_control(view, row)


def headline(view: View[Analysis], claim: Estimate) -> str:
    settings, tips = view.spec.tipping_point, _about(view, claim, "tipping_delta")
    if settings is None or not tips:
        return ""
    whose = f"the imputed values in {view.label(settings.arm)}"
    sentences = []
    for tip in tips:
        if tip.estimate is None:
            direction = f"Shifting {whose} {tip.given['direction']}{_with_control(view, tip)}"
            sentences.append(f"{direction}, the conclusion is {true_minus(str(tip.note))}.")
            continue
        scaled = first(_about(view, claim, "tipping_delta_sd"), given=tip.given)
        size = f" ({fixed(abs(scaled.estimate))} SD)" if scaled and scaled.estimate else ""
        shift = f"{_shifted(view, tip, float(f'{tip.estimate:.3g}'), f'{whose} are')}{size}{_with_control(view, tip)}"
        sentences.append(f"The conclusion {'returns' if tip.note else 'tips'} if {shift}.")
    return " ".join(sentences)


def _about(view: View[Analysis], claim: Estimate, quantity: str) -> list[Estimate]:
    """Of a grid, only the rows with the smallest shift in control."""
    settings = view.spec.tipping_point
    if settings is None:
        return []
    rows = pick(view.rows, outcome=claim.outcome, quantity=quantity, arm=claim.arm, visit=claim.visit)
    place = claim.given.get("hypothesis"), _least_control_shift(settings)
    return [row for row in rows if (row.given.get("hypothesis"), row.given.get("control_delta")) == place]


def _least_control_shift(settings: TippingPoint) -> float | None:
    return min(settings.control_deltas, key=abs, default=None)


def _with_control(view: View[Analysis], row: Estimate) -> str:
    delta = float(row.given.get("control_delta", 0))
    return f", with {_shifted(view, row, delta, f'those in {view.reference()}')}" if delta else ""


def _shifted(view: View[Analysis], row: Estimate, delta: float, values: str) -> str:
    """`values`, with what is done to them."""
    name = view.plan.shifted_outcomes(view.spec, str(row.outcome))[0]
    shifted, way = view.plan.outcomes[name], "higher" if delta > 0 else "lower"
    if shifted.kind.delta == "share":
        return f"{stated_percent(abs(delta))} of {values} switched {'to' if delta > 0 else 'from'} the event"
    unit = "log units" if view.plan.shifted_log_offset(view.spec, str(row.outcome)) is not None else shifted.unit
    size = f"{plain(abs(delta))} {unit} {way}" if unit else f"{way} by {plain(abs(delta))}"
    return f"{values} {size}" + ("" if name == row.outcome else f" on {view.plan.label_of(name)}")
