"""A sensitivity analysis that cannot answer its main analysis's question."""

from collections.abc import Iterator

from sap_pipeline.errors import listed
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of


def unanswered_claims(task: Task[Analysis]) -> Iterator[str]:
    """Said before the lock, while the missing visit, average or contrast can still be added."""
    plan, spec, name = task.plan, task.spec, main_analysis_of(task.plan, task.name)
    if name is None or task.subject is None:
        return
    main = plan.analyses[name]
    outcome = task.subject if task.subject in main.subjects else main.subjects[0]
    if not main.comparisons(plan, outcome):
        return
    claims = main.hypothesis or (None,)
    visits = {main.tested(plan, outcome, claim)[1] for claim in claims} - {None}
    lacking = visits - {*spec.reported_visits(plan, task.subject), *spec.averages}
    contrasts = {each for claim in claims for each in (claim and claim.contrast) or main.contrasts}
    gaps = {
        "at": ("visit", [each for each in plan.design.visits if each in lacking]),
        "averages": ("average", [each for each in main.averages if each in lacking]),
        "contrasts": ("contrast", [each for each in main.contrasts if each in contrasts - spec.contrasts.keys()]),
    }
    for key, (kind, names) in gaps.items():
        if names:
            which = listed(f"'{plan.design.label(each)}'" for each in names)
            yield (
                f"It lacks the {kind}{'s' * bool(names[1:])} {which} of its main analysis, so it cannot show whether "
                f"that result holds. Give it the same '{key}'."
            )
