"""Keep analyses that were added after the lock from moving the numbers of those before them."""

from collections.abc import Sequence
from dataclasses import replace

from sap_pipeline.plan.analyses.needs import DataNeeds
from sap_pipeline.plan.model import Plan


def with_additions_apart(plan: Plan, locked: Sequence[Sequence[str]]) -> Plan:
    """`locked` lists the analyses of the first lock, and then those that each amendment added.

    An imputation takes in all that its analyses need, in their order. So it sees them in the order of their locking,
    and a later analysis that needs more gets a copy of the imputation for itself and those added with it.
    """
    batches = [[name for name in batch if name in plan.analyses] for batch in locked]
    batches.append([name for name in plan.analyses if not any(name in batch for batch in locked)])
    analyses, imputations, arms = dict(plan.analyses), dict(plan.imputations), list(plan.needs.arms)
    served: dict[tuple[str | None, ...], list[DataNeeds]] = {}
    for number, batch in enumerate(batches):
        earlier = {data: list(needs) for data, needs in served.items()}
        for name, spec in ((name, plan.analyses[name]) for name in batch if plan.analyses[name].imputation):
            data, needs, original = (
                (spec.imputation, spec.population, spec.estimand),
                spec.needs(plan),
                str(spec.imputation),
            )
            if data not in earlier or any(_covers(other, needs) for other in earlier[data]):
                served.setdefault(data, []).append(needs)
                continue
            copy = f"{original} (addition {number})"
            analyses[name], imputations[copy] = spec.model_copy(update={"imputation": copy}), imputations[original]
            own = ((arm, path) for arm, path in plan.needs.arms if path[:2] == ("imputations", original))
            arms += [(arm, ("imputations", copy, *path[2:])) for arm, path in own]
    apart = plan.model_copy(update={"analyses": analyses, "imputations": imputations})
    apart.attach(plan.source, replace(plan.needs, arms=arms))
    apart.set_locked_order([name for batch in batches for name in batch])
    return apart


def _covers(earlier: DataNeeds, later: DataNeeds) -> bool:
    """Whether an imputation that serves one is the same when it also serves the other."""
    contents = {key: getattr(earlier, key) for key in ("outcomes", "covariates", "terms")}
    within = all(set(getattr(later, key)) <= set(own) for key, own in contents.items())
    return within and replace(later, **contents, visits=earlier.visits, linear=earlier.linear) == earlier
