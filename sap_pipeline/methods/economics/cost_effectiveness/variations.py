"""One-way sensitivity analyses of a cost-effectiveness analysis."""

from typing import Any, Literal

from sap_pipeline.errors import suggest
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.outcomes.costing import Costing, Money, Resource
from sap_pipeline.plan.section import Labels, OneOrMore, Section
from sap_pipeline.plan.study import Study


class Variation(Section):
    """One input that is changed while the others stay as planned."""

    label: str | None = None
    """What the report calls it."""
    vary: Literal["price", "volume", "friction_period", "discount"]
    """What to change. `discount` sets the rate of both costs and effects."""
    of: Labels = ()
    """The resources or categories whose price or volume changes."""
    arms: Labels = ()
    """The arms in which the price or volume changes; by default, all."""
    multiples: OneOrMore[Money] = ()
    """Multiples of the planned value, as in `[0.8, 1.2]`."""
    values: OneOrMore[Money] = ()
    """Values in place of the planned one."""

    @property
    def settings(self) -> tuple[float, ...]:
        return self.multiples or self.values

    def changed(self, planned: float, setting: float) -> float:
        return planned * setting if self.multiples else setting

    def applied_to(self, costing: Costing, setting: float) -> Costing:
        chosen = costing.resources_in(self.of) if self.of else costing.resources
        categories = {}
        for key, category in costing.categories.items():
            resources = {
                name: resource.model_copy(update=self._update(resource, setting) if name in chosen else {})
                for name, resource in category.resources.items()
            }
            categories[key] = category.model_copy(update={"resources": resources})
        return costing.model_copy(update={"categories": categories})

    def _update(self, resource: Resource, setting: float) -> dict[str, Any]:
        if self.vary == "volume":
            number = Node("number", value=setting)
            root = Node("*", (resource.volume.root, number)) if self.multiples else number
            return {"volume": Expression(root, resource.volume.text)}
        if self.vary == "price" and (table := resource.price_by):
            prices = {
                sex: {age: self.changed(price, setting) for age, price in bands.items()}
                for sex, bands in table.prices.items()
            }
            return {"price_by": table.model_copy(update={"prices": prices})}
        if self.vary == "price":
            return {"price": self.changed(resource.price or 0, setting)}
        if self.vary == "friction_period" and (spell := resource.friction):
            return {"friction": spell.model_copy(update={"period": self.changed(spell.period, setting)})}
        return {}

    def check(self, refs: Checker[Study]) -> None:
        if bool(self.multiples) == bool(self.values):
            refs.fail("A sensitivity analysis needs one list of settings.", "Give either 'multiples' or 'values'.")
        if self.vary in ("price", "volume") and not self.of:
            refs.fail(f"This does not say whose {self.vary} to vary.", "Name resources or categories under 'of'.")
        if self.vary == "discount" and (self.of or self.arms or any(value >= 1 for value in self.values)):
            refs.fail("A discount rate is below 1, and has no 'of' or 'arms'.", "Write 3.5% as 'values: 0.035'.")
        for arm in self.arms:
            refs.at("arms").arm(arm)

    def check_against(self, refs: Checker[Study], costing: Costing | None, perspective: str | None) -> None:
        """Refuse a variation that would change nothing."""
        if self.vary == "discount":
            return
        if costing is None:
            refs.fail("The cost has no prices or volumes to vary.", "Compute it with the outcome's 'costing' key.")
            return
        known = [*costing.categories, *costing.resources]
        counted = costing.resources_in(tuple(costing.counted_by(perspective)))
        for name in self.of:
            if name not in known:
                refs.at("of").fail(f"There is no resource or category '{name}'.", suggest(name, known))
            elif not costing.resources_in((name,)).keys() & counted.keys():
                refs.at("of").fail(f"'{name}' does not count from this perspective.", "Remove it.")
        chosen = costing.resources_in(self.of) if self.of else counted
        if self.vary == "friction_period" and not any(resource.friction for resource in chosen.values()):
            refs.at("vary").fail("No resource that counts here has a friction period.", "Remove this variation.")
