"""Results in words."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import tested_among
from sap_pipeline.plan.quantities import BETWEEN, LEVELS, WITHIN, quantity_of
from sap_pipeline.presentation.formats import level_of, limits, on_scale, p_phrase, plain, point, sentence_case
from sap_pipeline.presentation.quantities import CLAIMS, in_sentence, margin_ends
from sap_pipeline.presentation.view import View, unit_of
from sap_pipeline.results.analysed import as_own
from sap_pipeline.results.estimates import ROBUSTNESS, UNDIRECTED_GATE, WITHHELD, Estimate, pick

_SHOWN = {"superiority": "Superior", "non_inferiority": "Non-inferior", "equivalence": "Equivalent"}


def hypothesis_rows(view: View[Analysis], outcome: str | None = None) -> list[Estimate]:
    rows = [row for row in view.rows if row.tested and set(row.given) <= {"hypothesis"}]
    return [row for row in rows if outcome in (None, row.outcome)]


def held_to_main(view: View[Analysis]) -> list[Estimate]:
    """A sensitivity analysis's verdicts on the hypotheses of the analysis that it belongs to."""
    rows = pick(view.results.estimates, analysis=ROBUSTNESS)
    return [as_own(row) for row in rows if row.given["analysis"] == view.name != row.given["of"]]


def short_verdict(view: View[Analysis], row: Estimate) -> str:
    if row.met is None:
        return "Not estimable"
    if row.quantity == "superiority" and view.better(row) is None:
        return "Differs" if row.met else "No difference shown"
    if row.met:
        return _SHOWN[row.quantity]
    return (
        f"Worse than {view.reference(row.arm)}"
        if _worse(view, row)
        else f"{CLAIMS[row.quantity].capitalize()} not shown"
    )


def verdict(view: View[Analysis], row: Estimate) -> str:
    """A hypothesis's answer, and its grounds."""
    arm, control = view.subject(row.arm), view.reference(row.arm)
    arm = arm if arm == view.label(row.arm) else sentence_case(arm)
    about = f"for {view.plan.label_of(str(row.outcome))}{view.at(row)}"
    if row.met is None:
        return f"{arm} could not be compared with {control} {about}: the comparison is not estimable."
    if row.quantity == "superiority" and view.better(row) is None:
        claim = f"{arm} {'differed' if row.met else 'was not shown to differ'} from {control}"
    elif _worse(view, row):
        claim = f"{arm} was worse than {control}"
    else:
        claim = f"{arm} was {'' if row.met else 'not shown to be '}{_SHOWN[row.quantity].lower()} to {control}"
    test = {"superiority": "", "non_inferiority": "one-sided ", "equivalence": "two one-sided tests, "}[row.quantity]
    adjusted = "" if row.p_adjusted is None else f"; adjusted for multiplicity, {p_phrase(row.p_adjusted)}"
    grounds = f"{estimate_phrase(view, row, f'{test}{p_phrase(row.p)}{adjusted}')}{_margin_phrase(view, row)}"
    return f"{claim} {about}. The {grounds}. {_caveat(view, row)}".strip()


def _caveat(view: View[Analysis], row: Estimate) -> str:
    """What a reader who compares the verdict with its numbers would otherwise miss."""
    sentences = [lost_to_multiplicity(view, row)]
    if row.note == WITHHELD:
        sentences.append(f"A cell of the table of counts is sparse, so these are {row.interval} limits, not Wald's.")
    if _favours(view, row) == -1 and not _worse(view, row):
        sentences.append(f"The whole interval favours {view.reference(row.arm)}.")
    if view.better(row) is None:
        sentences.append(f"The comparison is {contrast_in_words(view, str(row.tested), row.arm)}.")
    return " ".join(filter(None, sentences))


def lost_to_multiplicity(view: View[Analysis], row: Estimate) -> str:
    """Why a hypothesis is not shown although its own p-value is small enough. Empty if that is not so."""
    if row.met or not _significant(row, row.p) or (_favours(view, row) == -1 and row.quantity == "superiority"):
        return ""
    if row.note == UNDIRECTED_GATE:
        return "An earlier outcome in the fixed sequence has no direction of benefit, so this cannot be claimed."
    if _significant(row, row.p_adjusted):
        return "An earlier hypothesis in the fixed sequence was not shown, so this one cannot be claimed."
    return "The result does not survive the adjustment for multiplicity."


def contrast_in_words(view: View[Analysis], quantity: str, arm: str | None) -> str:
    """An `arm` of None is each of them."""
    subject = view.subject(arm) if arm else "each arm"
    return f"{subject} {'over' if quantity_of(quantity).is_ratio else 'minus'} {view.reference(arm)}"


def verdicts(view: View[Analysis]) -> list[str]:
    """A paragraph for each claim. The same claim at another alpha adds a sentence to it."""
    paragraphs: dict[tuple[object, ...], tuple[Estimate, str]] = {}
    for row in hypothesis_rows(view):
        claim = (row.outcome, row.quantity, row.tested, row.arm, row.visit, row.margin)
        if claim not in paragraphs:
            paragraphs[claim] = row, verdict(view, row)
        elif row.met is not None:
            main, text = paragraphs[claim]
            interval = f"{level_of(row)} ({limits(row, view.precision.of(row))})"
            unadjusted = " and not adjusted for multiplicity" if main.p_adjusted is not None else ""
            shown = "not shown" if not row.met else "also shown" if main.met else "shown"
            what = "a difference" if row.quantity == "superiority" and not view.better(row) else CLAIMS[row.quantity]
            paragraphs[claim] = main, f"{text} Judged by the {interval}{unadjusted}, {what} was {shown}."
    return [text for _, text in paragraphs.values()]


def main_rows(view: View[Analysis], outcome: str) -> list[Estimate]:
    """The comparison between arms or, where there is none, the change within them, at the visit that matters."""
    last = next(reversed(view.spec.reported_visits(view.plan, outcome)), None)
    quantity, visit = view.target(outcome) or ("", last)
    found = (view.pick(outcome=outcome, quantity=name, visit=visit) for name in (quantity, *WITHIN, *LEVELS))
    rows = {str(row.arm): row for row in next(filter(None, found), [])}
    return [rows[name] for name in tested_among(view.plan.design, list(rows), ())]


def interval_in_words(view: View[Analysis], row: Estimate) -> str:
    if row.lower is None or row.upper is None:
        return "Not estimable"
    if not _side(row):
        return f"No {'change' if row.quantity in WITHIN else 'difference'} shown"
    if not (favours := _favours(view, row)):
        return "Higher" if _side(row) > 0 else "Lower"
    return "Better" if favours > 0 else "Worse"


def result_in_words(view: View[Analysis], row: Estimate) -> str:
    """A comparison for which the plan states no hypothesis."""
    between = row.quantity in BETWEEN
    who = view.versus(row.arm) if between else view.label(row.arm)
    about = f"{view.plan.label_of(str(row.outcome))}{view.at(row)}, {who}"
    if row.estimate is None:
        return f"{about}: not estimable."
    text = f"{about}: the {estimate_phrase(view, row, '' if row.p is None else p_phrase(row.p))}."
    if row.quantity in LEVELS or row.lower is None:
        return text
    if row.note == WITHHELD:
        return f"{text} A cell of the table of counts is sparse, and score limits show no difference."
    if not _side(row):
        what = "difference" if between else "change"
        return f"{text} The interval includes {plain(row.measure.null)}, so no {what} is shown."
    if not (favours := _favours(view, row)):
        return text + (f" The comparison is {contrast_in_words(view, row.quantity, row.arm)}." if between else "")
    if between:
        return f"{text} The whole interval favours {view.subject(row.arm) if favours > 0 else view.reference(row.arm)}."
    return f"{text} That is {'an improvement' if favours > 0 else 'a worsening'}."


def margin_bounds(view: View[Analysis], row: Estimate) -> list[float]:
    """Where the margin lies on the quantity's own scale: one side, or both for equivalence."""
    ends = margin_ends(row)
    if row.quantity == "equivalence":
        return ends
    return ends[1:] if view.better(row) == "lower" else ends[:1]


def _side(row: Estimate) -> int:
    """1 if the whole interval lies above no difference, -1 if below, and otherwise 0."""
    if row.lower is None or row.upper is None or (row.note == WITHHELD and not row.tested):
        return 0
    return (row.lower > row.measure.null) - (row.upper < row.measure.null)


def _favours(view: View[Analysis], row: Estimate) -> int:
    """1 if the whole interval is a benefit, -1 if it is a harm, and otherwise 0."""
    return _side(row) * {"higher": 1, "lower": -1, None: 0}[view.better(row)]


def _significant(row: Estimate, p: float | None) -> bool:
    return p is not None and p < (row.alpha or 0)


def _worse(view: View[Analysis], row: Estimate) -> bool:
    """Significant after any adjustment, and in the wrong direction."""
    p = row.p if row.p_adjusted is None else row.p_adjusted
    return row.quantity == "superiority" and _favours(view, row) == -1 and _significant(row, p)


def margins_printed(view: View[Analysis], row: Estimate) -> list[str]:
    return [on_scale(row, bound, view.precision.of(row)) for bound in margin_bounds(view, row)]


def estimate_phrase(view: View[Analysis], row: Estimate, test: str) -> str:
    quantity = row.tested or row.quantity
    decimals, unit = view.precision.of(row), unit_of(view.plan, row.outcome, quantity)
    interval = f"{level_of(row)} {limits(row, decimals)}" if row.lower is not None else ""
    value = point(row, decimals) + (unit if unit in ("", "%") else f" {unit}")
    grounds = "; ".join(filter(None, (interval, test)))
    return f"{in_sentence(quantity)} was {value}" + (f" ({grounds})" if grounds else "")


def _margin_phrase(view: View[Analysis], row: Estimate) -> str:
    bounds = margins_printed(view, row)
    if not bounds:
        return ""
    inside = _significant(row, row.p)
    if row.quantity == "equivalence":
        return f", and the interval {'lies' if inside else 'does not lie'} within the margins of {' and '.join(bounds)}"
    limit, side = ("upper", "below") if view.better(row) == "lower" else ("lower", "above")
    return f", and the {limit} limit is {'' if inside else 'not '}{side} the margin of {bounds[0]}"
