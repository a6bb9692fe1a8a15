"""The bootstrap in the report."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.bootstrap import BCA, PERCENTILE, Bootstrap
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Paragraph, Table
from sap_pipeline.presentation.formats import NOTHING, fixed, sentence_case
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.quantities import in_sentence, name_of
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate

EFRON = Reference("Efron 1987", "Efron B. Better bootstrap confidence intervals. J Am Stat Assoc 1987;82:171-185.")
EFRON_TIBSHIRANI = Reference(
    "Efron and Tibshirani 1993",
    "Efron B, Tibshirani RJ. An Introduction to the Bootstrap. New York: Chapman and Hall; 1993.",
)
SCHOMAKER_HEUMANN = Reference(
    "Schomaker and Heumann 2018",
    "Schomaker M, Heumann C. Bootstrap inference when using multiple imputation. Stat Med 2018;37:2252-2266.",
)


def blocks(view: View[Analysis]) -> list[Block]:
    """A sentence if every sample gave the planned limits, and a table of the estimates for which some did not."""
    settings = view.spec.bootstrap
    if settings is None or not view.one(quantity="bootstrap_samples"):
        return []
    planned = BCA if _is_bca(view, settings) else PERCENTILE
    resampled = [(row, lost) for row in view.rows if (lost := _lost(view, row)) is not None]
    names = listed(dict.fromkeys(in_sentence(row.quantity) for row, _ in resampled))
    text = f"Limits for {names} are {planned} limits, from {settings.samples:,} samples of {_drawn(view, settings)}."
    rows = [
        [_label(view, row), sentence_case(row.interval or NOTHING), sentence_case(row.note or ""), fixed(lost, 0)]
        for row, lost in resampled
        if lost or row.interval != planned
    ]
    text += " The next table lists the exceptions." if rows else " No sample failed."
    caption = f"{view.title}: bootstrap samples that failed, and limits that differ from the plan"
    note = "A sample fails if its model cannot be fitted or does not give this estimate."
    table = Table(caption, ["Estimate", "Limits", "Remark", "Failed samples"], rows, [note], 3)
    return [Paragraph(text, "note"), table] if resampled else []


def prose(view: View[Analysis]) -> Prose:
    settings = view.spec.bootstrap
    if settings is None:
        return Prose()
    spec, tense = view.spec, view.tense
    resampled = {name for outcome in spec.subjects for name in spec.bootstrap_targets(view.plan, outcome)}
    has_sizes = {"d_between", "d_within"} & resampled
    refitted = f"the model and the baseline SD {tense.were}" if has_sizes else f"the model {tense.was}"
    found = Prose(
        f"For the bootstrap, {settings.samples:,} samples of {_drawn(view, settings)} {tense.were} drawn with "
        f"replacement; one drawn twice {tense('counted', 'will count')} as two, and {refitted} estimated again in "
        "each sample."
    )
    if imputations := view.plan.imputations_per_sample(view.spec):
        times = "once" if imputations == 1 else f"{imputations} times, and its estimates {tense.were} averaged"
        found += cited(f"Each sample {tense.was} imputed anew {times} {{}}.", SCHOMAKER_HEUMANN)
    elif view.spec.imputation:
        found += cited(
            f"The samples {tense.were} shared among the imputed data sets and then pooled {{}}.", SCHOMAKER_HEUMANN
        )
    if _is_bca(view, settings):
        found += cited(
            "Bootstrap limits are bias-corrected and accelerated (BCa), with jackknife acceleration {}.", EFRON
        )
        if not view.has_run or any(row.interval == PERCENTILE for row in view.rows):
            found += Prose(f"Where BCa {tense('was', 'is')} undefined they are percentile limits.")
    else:
        found += cited("Bootstrap limits are percentiles of the samples {}.", EFRON_TIBSHIRANI)
    if not view.has_run or any(row.estimate for row in view.rows if row.quantity == "bootstrap_failed"):
        found += Prose(f"Samples with no estimate {tense.were} left out, and are counted in the results.")
    return found


def _is_bca(view: View[Analysis], settings: Bootstrap) -> bool:
    return settings.interval == "bca" and not view.spec.imputation


def _drawn(view: View[Analysis], settings: Bootstrap) -> str:
    unit = "clusters" if view.spec.resamples_clusters else "participants"
    return unit + (" within arms" if view.spec.resamples_within_arms else "")


def _lost(view: View[Analysis], row: Estimate) -> float | None:
    """The samples that gave no estimate; None if the row was not resampled."""
    if row.interval is None and row.note is None:
        return None
    given = row.given | {"of": row.quantity}
    found = view.one(quantity="bootstrap_failed", outcome=row.outcome, arm=row.arm, visit=row.visit, given=given)
    return found.estimate if found else None


def _label(view: View[Analysis], row: Estimate) -> str:
    outcome = view.plan.label_of(row.outcome) if row.outcome and len(view.spec.subjects) > 1 else ""
    given = [f"{name.replace('_', ' ')} {value}" for name, value in row.given.items()]
    return ", ".join(filter(None, (outcome, name_of(row.quantity), view.label(row.arm), view.label(row.visit), *given)))
