"""What the report says of rates, percentage reductions and odds, for every method that gives them."""

from dataclasses import replace

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.mixed import IntegratedModel
from sap_pipeline.plan.quantities import REDUCTIONS
from sap_pipeline.presentation.blocks import Block, Figure, Table
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.standard_errors import sandwich_prose
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import NOTHING, fixed, p_value, sentence_case, with_limits
from sap_pipeline.presentation.prose import Prose, Reference, cited, random_in_words, terms_in_words
from sap_pipeline.presentation.view import ALL_VISITS, View
from sap_pipeline.results.estimates import Estimate

PINHEIRO_CHAO = Reference(
    "Pinheiro and Chao 2006",
    "Pinheiro JC, Chao EC. Efficient Laplacian and adaptive Gaussian quadrature algorithms for multilevel generalized "
    "linear mixed models. J Comput Graph Stat 2006;15:58-81.",
)
LI_MENG = Reference(
    "Li and others 1991",
    "Li KH, Meng XL, Raghunathan TE, Rubin DB. Significance levels from repeated p-values with multiply-imputed data. "
    "Stat Sin 1991;1:65-92.",
)
LI_REDDEN = Reference(
    "Li and Redden 2015",
    "Li P, Redden DT. Comparing denominator degrees of freedom approximations for the generalized linear mixed model "
    "in analyzing binary outcome in small sample cluster-randomized trials. BMC Med Res Methodol 2015;15:38.",
)
POOLED_TESTS = cited("The likelihood-ratio statistics are pooled over imputations by the D2 rule {}.", LI_MENG)


def effects_in_words(spec: IntegratedModel) -> str:
    return f"fixed effects for {terms_in_words(spec.fixed)}, and with {random_in_words(spec.random)}"


def fitting_prose(view: View[IntegratedModel], model: str, information: str = "observed") -> Prose:
    spec, tense = view.spec, view.tense
    text = f"{model} {tense.was} fitted by maximum likelihood, with {effects_in_words(spec)}."
    wald = Prose(f"Limits and p-values are Wald's, from the {information} information.")
    if spec.standard_errors != "model":
        return Prose(text) + sandwich_prose(spec.standard_errors, spec.clustered_by)
    if not spec.has_effects:
        return Prose(text) + wald
    if spec.df == "between_units":
        units = "top-level units (clusters if they have an effect, or else participants)"
        rule = f"The t distribution has as many degrees of freedom as there are {units}"
        wald += cited(f"{rule}, less the coefficients of terms that are constant within them {{}}.", LI_REDDEN)
    points = spec.quadrature_points
    how = "Laplace's method" if points == 1 else f"adaptive Gauss-Hermite quadrature with {points} points"
    text += f" The random effects {tense.were} integrated out by {how} {PINHEIRO_CHAO}."
    return Prose(text, (PINHEIRO_CHAO,)) + wald + Prose("Ratios are conditional on the random effects.")


def ratio_blocks(view: View[Analysis], levels_note: str) -> list[Block]:
    """The standard results, with rates' units stated and counts also as percentage reductions."""
    blocks: list[Block] = []
    for block in standard.blocks(view):
        if isinstance(block, Table | Figure) and block.caption.startswith(f"{view.title}: estimated "):
            notes = [note for note in (_rate_units(view), levels_note) if note]
            if isinstance(block, Table):
                block = replace(block, notes=[*notes, *block.notes])
            else:
                block = replace(block, caption=" ".join([block.caption, *notes]))
        blocks.append(block)
    return [blocks[0], _reductions_between(view), _reductions_within(view), *blocks[1:]]


def ratio_answers(view: View[Analysis]) -> list[str]:
    """The standard answers, then those for counts as percentages."""
    answers, percentages = standard.answers(view), []
    for outcome in view.outcomes:
        quantity, visit = view.target(outcome) or ("", None)
        for row in view.pick(outcome=outcome, quantity=REDUCTIONS.get(quantity, ""), visit=visit):
            if row.estimate is not None:
                about = f"{view.plan.label_of(outcome)}{_at(view, outcome, visit)}, {view.versus(row.arm)}"
                percentages.append((about, _reduction_in_words(row, quantity == "ratio_in_change")))
    if len(answers) == len(percentages) == 1:
        return [f"{answers[0]} {sentence_case(percentages[0][1])}"]
    return answers + [f"{about}: {text}" for about, text in percentages]


def _at(view: View[Analysis], outcome: str, visit: str | None) -> str:
    return " over all visits" if outcome in view.common_effects else view.at_visit(visit)


def _reduction_in_words(row: Estimate, from_baseline: bool) -> str:
    limits = f" (95% CI {_percent(row.lower)} to {_percent(row.upper)})" if row.lower is not None else ""
    allowing = ", allowing for each arm's baseline rate" if from_baseline else ""
    sign = " A negative reduction is an increase." if min(row.estimate or 0, row.lower or 0) < 0 else ""
    return f"the reduction was {_percent(row.estimate)}{limits}{allowing}.{sign}"


def nested_test_cells(row: Estimate | None, pooled: bool) -> list[str]:
    """The statistic, its df and p."""
    if row is None or row.estimate is None:
        return ["not estimable" if row else NOTHING, NOTHING, NOTHING]
    df = fixed(row.df_numerator, 0) + (
        f", {fixed(row.df, 0) if row.df and row.df < 1e4 else '>9999'}" if pooled else ""
    )
    return [fixed(row.estimate), df, p_value(row.p)]


def _percent(value: float | None) -> str:
    return f"{fixed(value, 1)}%"


def _rate_units(view: View[Analysis]) -> str:
    units = {}
    for name in (name for name in view.outcomes if view.one(outcome=name, quantity="rate")):
        outcome = view.plan.outcomes[name]
        unit = outcome.exposure_unit or outcome.exposure
        units[view.plan.label_of(name)] = f"per unit of exposure ({unit})" if outcome.exposure else "per assessment"
    if len(set(units.values())) == 1:
        return f"Rates are counts {next(iter(units.values()))}."
    return " ".join(f"Rates of {label} are counts {unit}." for label, unit in units.items())


def _reduction_rows(view: View[Analysis], quantities: list[str], between: bool) -> Rows:
    arms = view.compared if between else view.arms
    named = len(arms) > 1 or not between

    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for visit in view.contrast_visits(outcome) if between else view.compared_visits(outcome):
            when = ALL_VISITS if between and outcome in view.common_effects else view.label(visit)
            for arm in arms:
                own = [view.one(outcome=outcome, quantity=quantity, arm=arm, visit=visit) for quantity in quantities]
                cells = [text for row in own for text in (with_limits(row, 1), p_value(row.p if row else None))]
                if any(own):
                    rows.append([when, *([view.label(arm)] if named else []), *cells])
        return rows

    return by_outcome(view, rows_of)


def _reductions_between(view: View[Analysis]) -> Table:
    columns = {"percent_reduction_in_change": "Allowing for baseline", "percent_reduction": "At the visit"}
    columns = {quantity: name for quantity, name in columns.items() if view.one(quantity=quantity)}
    several = len(view.compared) > 1
    header = [
        "Visit",
        *(["Arm"] if several else []),
        *(text for name in columns.values() for text in (f"{name}, % (95% CI)", "p")),
    ]
    control = view.reference()
    notes = [f"A reduction is 100 × (1 − the ratio to {control}); a negative one is an increase."]
    if len(columns) > 1:
        notes.append("Allowing for baseline compares each arm's ratio to its own baseline rate.")
    rows = _reduction_rows(view, list(columns), between=True)
    return Table(f"{view.title}: percentage reduction between arms", header, rows, notes, 1 + several)


def _reductions_within(view: View[Analysis]) -> Table:
    rows = _reduction_rows(view, ["percent_reduction_from_baseline"], between=False)
    note = "A reduction is 100 × (1 − the ratio to baseline); a negative one is an increase."
    header = ["Visit", "Arm", "Reduction, % (95% CI)", "p"]
    return Table(f"{view.title}: percentage reduction from baseline within arms", header, rows, [note], 2)
