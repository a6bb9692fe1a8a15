"""The base of every part of a plan, and the value types that the parts share."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema


class Refusal(ValueError):
    """Raised by a validator, to give the user a message and a fix."""

    def __init__(self, message: str, fix: str = "") -> None:
        super().__init__(message)
        self.message, self.fix = message, fix


class Section(BaseModel):
    """Each field's docstring is its entry in the plan reference and the JSON Schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def check(self, refs: Any) -> None:
        """Check what this section says about the sections before it, and declare the columns that it reads.

        `refs` is a `Checker`. Each section annotates it with the part of the plan that it may see.
        """


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    seen = set()
    for value in values:
        if repr(value) in seen:
            raise Refusal(f"'{value}' is listed twice.", "List each one once.")
        seen.add(repr(value))
    return values


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise Refusal("The lowest value must come first.", "Write a range as [lowest, highest].")
    return pair


def _plain_name(name: str) -> str:
    if name.startswith("("):
        raise Refusal("Names in brackets are kept for descriptive results.", "Start the name with a letter.")
    return name


Item = TypeVar("Item")
OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(_as_list), AfterValidator(_distinct)]
# YAML editors take `1` and `No` for a number and a boolean; to us they are text as written.
Label = Annotated[str, Field(min_length=1), WithJsonSchema({"type": ["string", "number", "boolean"]})]
Labels = OneOrMore[Label]
Name = Annotated[Label, AfterValidator(_plain_name)]
Range = Annotated[tuple[float, float], AfterValidator(_ascending)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Alpha = Annotated[float, Field(gt=0, lt=0.5)]
