"""Costs from volumes and prices, in the methods section."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.economics.money import priced_in
from sap_pipeline.presentation.formats import plain, titled
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.results import Results

KOOPMANSCHAP = Reference(
    "Koopmanschap and others 1995",
    "Koopmanschap MA, Rutten FFH, van Ineveld BM, van Roijen L. The friction cost method for measuring indirect costs "
    "of disease. J Health Econ 1995;14:171-189.",
)


def outcome_prose(results: Results, name: str) -> Prose:
    plan, costing = results.plan, results.plan.outcomes[name].costing
    assert costing is not None
    unit, tense = plan.design.time_unit or "time units", tense_of(results)
    text = (
        f"{plan.label_of(name)}: the volumes of {counted(len(costing.resources), 'resource')} {tense.were} "
        f"multiplied by unit prices ({priced_in(costing.currency, costing.price_year)})."
    )
    if costing.price_source:
        text += f" Source of the prices: {costing.price_source.rstrip('.')}."
    if costing.recall:
        text += (
            f" Use recalled over {plain(costing.recall)} {unit} {tense.was} scaled to the time since the previous "
            "assessment, assuming a constant rate."
        )
    if once := [titled(key, each) for key, each in costing.resources.items() if each.once_at]:
        text += f" These {tense.were} counted once: {listed(once, 30)}."
    if by_person := [titled(key, each) for key, each in costing.resources.items() if each.price_by]:
        text += f" These {tense.were} valued by age and sex: {listed(by_person, 30)}."
    prose = Prose(text)
    for key, resource in costing.resources.items():
        if spell := resource.friction:
            text = (
                f"{titled(key, resource)} {tense('followed', 'will follow')} the friction-cost method {KOOPMANSCHAP}, "
                f"with a friction period of {plain(spell.period)} {unit} and an elasticity of "
                f"{plain(spell.elasticity)}, and {tense.was_not} scaled."
            )
            prose += Prose(text, (KOOPMANSCHAP,))
    return prose
