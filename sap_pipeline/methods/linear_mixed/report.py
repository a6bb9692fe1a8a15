"""`linear_mixed` in the methods section."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.linear_mixed.keys import LinearMixed
from sap_pipeline.plan.analyses.models.mixed import residual_in_words
from sap_pipeline.presentation import references
from sap_pipeline.presentation.estimates.standard import scale_prose
from sap_pipeline.presentation.prose import Prose, cited, random_in_words, terms_in_words
from sap_pipeline.presentation.view import View

_CHECKS = {
    "lineup": "lineups for normality",
    "residuals": "residuals by visit",
    "means": "observed against fitted means",
    "covariance": "the fitted covariance",
}
_INFERENCE = {
    "normal": Prose("Limits and p-values are Wald's, from the normal distribution."),
    "satterthwaite": cited("Degrees of freedom are Satterthwaite's {}.", references.GIESBRECHT_BURNS),
    "kenward_roger": cited(
        "Standard errors and degrees of freedom are Kenward and Roger's {}.", references.KENWARD_ROGER
    ),
    "cr2": cited(
        "Standard errors are CR2 cluster-robust ones, with Satterthwaite degrees of freedom {}.",
        references.PUSTEJOVSKY_TIPTON,
    ),
}


def model(spec: LinearMixed) -> str:
    return f"a linear mixed model{' of the logarithm' if spec.logged else ''} with {_terms(spec)}"


def _terms(spec: LinearMixed) -> str:
    fixed, residuals = terms_in_words(spec.fixed), residual_in_words(spec.residual)
    by_arm = ", with a covariance for each arm" if spec.variance_by else ""
    return f"fixed effects for {fixed}; {random_in_words(spec.random)}; and {residuals} residuals{by_arm}"


def prose(view: View[LinearMixed]) -> Prose:
    spec = view.spec
    likelihood = "restricted maximum likelihood" if spec.likelihood == "reml" else "maximum likelihood"
    text = f"A linear mixed model {references.LAIRD_WARE} {view.tense.was} fitted by {likelihood}"
    text += f", with {_terms(spec)}."
    inference = _INFERENCE["cr2" if spec.standard_errors == "cr2" else spec.df]
    return Prose(text, (references.LAIRD_WARE,)) + inference + scale_prose(view) + _planned_checks(view)


def _planned_checks(view: View[LinearMixed]) -> Prose:
    """After a run, the supplement describes each check beside its result."""
    asked = view.spec.diagnostics
    if asked is None or view.has_run:
        return Prose()
    checks = [_CHECKS[plot] for plot in asked.plots]
    checks += [f"the AIC and BIC of {counted(len(asked.compare_with), 'other model')}"] if asked.compare_with else []
    return Prose(f"The fit will be checked by {listed(checks, 9)}, which will change no result." if checks else "")


_SETTINGS = {
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood",
    "normal": "Wald limits",
    "satterthwaite": "Satterthwaite degrees of freedom",
    "kenward_roger": "Kenward-Roger standard errors and degrees of freedom",
    "cr2": "CR2 standard errors, with their Satterthwaite degrees of freedom",
}


def inference(spec: LinearMixed) -> str:
    return f"{_SETTINGS[spec.likelihood]}; {_SETTINGS['cr2' if spec.standard_errors == 'cr2' else spec.df]}"
