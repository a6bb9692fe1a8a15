"""EQ-5D-5L utilities in the methods section."""

from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.results import Results

_VALUE_SETS = {
    "netherlands": ("the Netherlands", Reference(
        "Versteegh and others 2016",
        "Versteegh MM, Vermeulen KM, Evers SMAA, de Wit GA, Prenger R, Stolk EA. Dutch tariff for the five-level "
        "version of EQ-5D. Value Health 2016;19:343-352.",
    )),
    "england": ("England", Reference(
        "Devlin and others 2018",
        "Devlin NJ, Shah KK, Feng Y, Mulhern B, van Hout B. Valuing health-related quality of life: an EQ-5D-5L value "
        "set for England. Health Econ 2018;27:7-22.",
    )),
    "germany": ("Germany", Reference(
        "Ludwig and others 2018",
        "Ludwig K, Graf von der Schulenburg JM, Greiner W. German value set for the EQ-5D-5L. Pharmacoeconomics "
        "2018;36:663-674.",
    )),
    "usa": ("the United States", Reference(
        "Pickard and others 2019",
        "Pickard AS, Law EH, Jiang R, and others. United States valuation of EQ-5D-5L health states using an "
        "international protocol. Value Health 2019;22:931-941.",
    )),
}  # fmt: skip


def value_set(results: Results, name: str) -> Prose:
    """A phrase that names the outcome's value set."""
    spec = results.plan.outcomes[name].eq5d
    assert spec is not None
    if spec.table:
        return Prose(f"the value set in {spec.table.file}")
    country, reference = _VALUE_SETS[str(spec.value_set)]
    return Prose(f"the value set for {country} {reference}", (reference,))


def outcome_prose(results: Results, name: str) -> Prose:
    valued, tense = value_set(results, name), tense_of(results)
    answers = f"the five EQ-5D-5L answers, all of which {tense.were} needed"
    text = f"{results.plan.label_of(name)} {tense('came', 'will come')} from {answers}, and"
    return Prose(f"{text} {valued.text}.", valued.references)
