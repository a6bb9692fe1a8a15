"""An outcome's `costing` key: costs from volumes and unit prices."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from sap_pipeline.errors import suggest
from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.language.expressions import BUILT_IN_NAMES, Expression, ExpressionText, parse_expression
from sap_pipeline.plan.outcomes.recipes import Recipe
from sap_pipeline.plan.section import Label, Labels, Positive, Section

Money = Annotated[float, Field(ge=0)]
Bands = Annotated[dict[Money, Money], Field(min_length=1)]


class PriceTable(Section):
    """A unit price that depends on the person, such as the value of an hour's work."""

    age: Label
    """The column of ages."""
    sex: Label
    """The column of sexes."""
    prices: dict[Label, Bands] = Field(min_length=1)
    """For each sex, the price from each age on, as in `{Female: {18: 20.5, 35: 31}}`."""

    def check(self, refs: Checker[Definitions]) -> None:
        refs.at("age").column(self.age)
        refs.at("sex").column(self.sex)


class Friction(Section):
    """A spell of absence costs only until the worker could be replaced (Koopmanschap and others 1995)."""

    period: Positive
    """The friction period, in the design's time unit."""
    absent: ExpressionText
    """How long the spell has lasted since the previous costing visit, in the design's time unit."""
    absent_before: ExpressionText | None = None
    """How long the same spell had lasted before that. It uses up the friction period."""
    elasticity: float = Field(default=1, gt=0, le=1)
    """The share of the absent hours' production that is lost."""

    def check(self, refs: Checker[Definitions]) -> None:
        refs.at("absent").expression(self.absent)
        refs.at("absent_before").expression(self.absent_before)


class Resource(Section):
    """One thing that is counted and priced."""

    label: str | None = None
    """What the report calls it, with its unit."""
    volume: ExpressionText = parse_expression("1")
    """The units used: a column or an expression. With `friction`, the hours worked in each time unit."""
    price: Money | None = None
    """The price of a unit."""
    price_by: PriceTable | None = None
    """Prices by age and sex, in place of `price`."""
    once_at: Label | None = None
    """Count it once, at this visit, and do not extrapolate it; for the intervention's own costs."""
    arms: Labels = ()
    """The arms that use it; by default, all. It costs nothing in the others."""
    friction: Friction | None = None
    """Cost it as a spell of absence from work, which is not extrapolated."""

    @property
    def expressions(self) -> tuple[Expression, ...]:
        spell = (self.friction.absent, self.friction.absent_before) if self.friction else ()
        return tuple(filter(None, (self.volume, *spell)))

    @property
    def inputs(self) -> tuple[str, ...]:
        names = [name for each in self.expressions for name in each.names if name not in BUILT_IN_NAMES]
        return (*names, *((self.price_by.age, self.price_by.sex) if self.price_by else ()))

    def check(self, refs: Checker[Definitions]) -> None:
        refs.at("volume").expression(self.volume)
        if (self.price is None) == (self.price_by is None):
            refs.fail("A resource needs one price.", "Give either 'price' or 'price_by'.")
        for arm in self.arms:
            refs.at("arms").arm(arm)


class Category(Section):
    """A row of the table of costs."""

    label: str | None = None
    """What the report calls it."""
    resources: dict[Label, Resource] = Field(min_length=1)
    """What it adds up."""


class Perspective(Section):
    """Whose costs count. A list of categories will do where no label is needed."""

    label: str | None = None
    """What the report calls it."""
    categories: Labels = Field(min_length=1)
    """The categories that count."""


def _with_categories(value: Any) -> Any:
    return value if isinstance(value, dict | Perspective) else {"categories": value}


class Costing(Recipe):
    """The cost, over all categories, of the time since the outcome's previous visit."""

    recomputed: ClassVar[bool] = True  # volumes are imputed, so that categories always add up

    currency: Label
    """The currency of the prices, such as EUR."""
    price_year: int = Field(ge=1900, le=2200)
    """The year of the prices."""
    price_source: str | None = None
    """Where the prices come from, for the report."""
    recall: Positive | None = None
    """The time that the questions cover, in the design's time unit. Volumes are scaled to the time between visits."""
    categories: dict[Label, Category] = Field(min_length=1)
    """The resources, by category."""
    perspectives: dict[Label, Annotated[Perspective, BeforeValidator(_with_categories)]] = {}
    """Named sets of categories, for an analysis's `perspective`."""

    @property
    def resources(self) -> dict[str, Resource]:
        return {name: each for category in self.categories.values() for name, each in category.resources.items()}

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for resource in self.resources.values() for name in resource.inputs))

    def counted_by(self, perspective: str | None) -> dict[str, Category]:
        """The categories of a perspective; without one, all."""
        chosen = self.categories if perspective is None else self.perspectives[perspective].categories
        return {name: category for name, category in self.categories.items() if name in chosen}

    def resources_in(self, names: tuple[str, ...]) -> dict[str, Resource]:
        """The resources that are named, or whose category is."""
        inner = {each for name in names if name in self.categories for each in self.categories[name].resources}
        return {name: resource for name, resource in self.resources.items() if name in names or name in inner}

    def check(self, refs: Checker[Definitions]) -> None:
        outcome, plan = str(refs.path[1]), refs.plan
        if not plan.outcomes[outcome].visits:
            refs.fail("A costing needs to know when resource use was recorded.", "Give the outcome its 'visits'.")
            return
        if self.recall and not plan.design.baseline:
            refs.at("recall").fail("Extrapolation needs the time of baseline.", "Name the design's 'baseline' visit.")
        seen = set(self.categories)
        for key, category in self.categories.items():
            for name, resource in category.resources.items():
                here = refs.at("categories", key, "resources", name)
                if name in seen and list(category.resources) != [key]:
                    here.fail(f"'{name}' names another resource or a category too.", "Give each its own name.")
                seen.add(name)
                here.at("once_at").visits(resource.once_at, of=outcome)
                if resource.once_at in plan.design.baseline:
                    fix = "Name the first visit after the resource was used."
                    here.at("once_at").fail("Costs at baseline arose before the trial, and are not added up.", fix)
        for name, perspective in self.perspectives.items():
            for key in perspective.categories:
                if key not in self.categories:
                    refs.at("perspectives", name).fail(f"There is no category '{key}'.", suggest(key, self.categories))
