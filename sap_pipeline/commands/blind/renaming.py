"""The plan of a blind run: no arm, factor or contrast keeps its name."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import factorial_effects
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.estimands import Estimand
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import rewritten

ARM = "(arm)"  # a column with the blind allocation under the plan's own labels, for its expressions to read


def neutral(text: str, names: Mapping[str, str]) -> str:
    """With each quoted arm renamed."""
    folded = {label.casefold(): name for label, name in names.items()}
    quoted = "|".join(map(re.escape, names))
    return re.sub(rf"""(["'])({quoted})\1""", lambda m: f"{m[1]}{folded[m[2].casefold()]}{m[1]}", text, flags=re.I)


def blind_plan(plan: Plan, names: Mapping[str, str], stand_ins: Mapping[KeyPath, str], supplied: list[str]) -> Plan:
    places = {path for _, path in plan.needs.arms} | {("design", "arms")}
    factors = {factor: f"Factor {number}" for number, factor in enumerate(plan.design.factors, 1)}
    comparisons = {**names, **_comparison_names(plan, factors)}

    def on_blind_arm(node: Node) -> Node:
        if node.operation == "name" and node.value in ("arm", plan.design.arm):
            return Node("name", value=ARM)
        condition = node.condition and on_blind_arm(node.condition)
        return replace(node, arguments=tuple(map(on_blind_arm, node.arguments)), condition=condition)

    def change(path: KeyPath, value: Any) -> Any:
        if isinstance(value, Expression):
            root = Node("name", value=stand_ins[path]) if path in stand_ins else on_blind_arm(value.root)
            return Expression(root, neutral(value.text, names))
        if path[:1] + path[2:] == ("analyses", "treatment_received"):
            return None
        if path == ("design", "labels"):
            return {key: label for key, label in value.items() if key in plan.design.visits}
        if path == ("design", "factors"):
            return {factors[factor]: arms for factor, arms in value.items()}
        if path[:1] + path[2:] == ("analyses", "contrasts"):
            return {comparisons[name]: weights for name, weights in value.items()}
        if isinstance(value, Hypothesis):
            return value.model_copy(update={"contrast": tuple(comparisons.get(name, name) for name in value.contrast)})
        if isinstance(value, str) and (path in places or (path[:-1] in places and isinstance(path[-1], int))):
            return names.get(value, value)
        if isinstance(value, dict) and (path in places or any((*path, key) in places for key in value)):
            return {names.get(key, key): item for key, item in value.items()}
        if isinstance(value, Estimand):
            return value.model_copy(update={"treatment": None})
        if isinstance(value, Analysis) and value.imputation in supplied:
            return value.model_copy(update={"imputation": None, "tipping_point": None})
        if path == ("imputations",):
            return {name: imputation for name, imputation in value.items() if name not in supplied}
        return value

    blind: Plan = rewritten(plan, change)
    blind.attach(plan.source, replace(plan.needs, arms=[(names[label], path) for label, path in plan.needs.arms]))
    return blind


def _comparison_names(plan: Plan, factors: Mapping[str, str]) -> dict[str, str]:
    """A neutral name for each named contrast and factorial effect."""
    named = dict.fromkeys(name for spec in plan.analyses.values() for name in spec.contrasts)
    renamed = plan.design.model_copy(update={"factors": {factors[f]: arms for f, arms in plan.design.factors.items()}})
    effects = zip(factorial_effects(plan.design), factorial_effects(renamed), strict=True)
    return {old.name: new.name for old, new in effects} | {name: f"Contrast {n}" for n, name in enumerate(named, 1)}
