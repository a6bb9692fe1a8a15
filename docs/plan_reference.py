"""Write docs/plan-reference.md from the plan's model: `python -m docs.plan_reference`."""

import inspect
import re
from collections import Counter
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from sap_pipeline.loader import WrittenPlan
from sap_pipeline.plan.analyses.common import Analysis, OutcomeAnalysis, Regression
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.descriptions import description_of
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.section import Section

PAGE = Path(__file__).with_name("plan-reference.md")
PREFACE = """\
# Plan reference

Every key of a plan. [Writing a plan](plans.md) explains how they fit together, and `sap schema` gives the same
information to an editor. Where a list is wanted, one value will do. `<name>` stands for a name of your choice.

This page is generated from the plan's model by `make plan-reference`. To change it, edit the field's docstring.
"""
# Keys that many sections share are listed once. Each class extends those above it, if it extends any.
SHARED = {
    DataFile: "Keys of every file",
    Analysis: "Keys of every analysis",
    OutcomeAnalysis: "Keys of analyses of an outcome",
    Regression: "Keys of analyses with a formula",
}
WORDS = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "`true` or `false`",
    Expression: "[expression](plans.md#expressions)",
    Formula: "[formula](plans.md#formulas)",
}
# These defaults stand in for a key that is left out, and no plan writes them.
STAND_INS = [Design.model_fields[name].get_default(call_default_factory=True) for name in ("participant", "visits")]
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def reference() -> str:
    titles = {WrittenPlan: "The plan"}
    name_sections(WrittenPlan, "", titles)
    titles |= SHARED
    if repeated := [title for title, times in Counter(map(anchor, titles.values())).items() if times > 1]:
        raise ValueError(f"Two headings have the anchor {repeated}")
    order = [model for model in titles if model not in SHARED] + list(SHARED)
    return "\n".join([PREFACE, *(entry(model, titles) for model in order)])


def sections_in(annotation, path: str):
    """Each section that a key can hold, with the path at which it sits."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation, path
    elif get_origin(annotation) is dict:
        yield from sections_in(get_args(annotation)[1], f"{path}.<name>")
    else:
        for argument in get_args(annotation):
            yield from sections_in(argument, path)


def name_sections(model, prefix: str, titles: dict) -> None:
    for name, field in model.model_fields.items():
        choices = list(sections_in(field.annotation, prefix + (field.alias or name)))
        for inner, path in choices:
            if inner not in titles:
                titles[inner] = f"`{path}`" + (f" with {tag(inner)}" if len(choices) > 1 else "")
                if list(titles.values()).count(titles[inner]) > 1:  # methods that share a key's name
                    titles[inner] += f" with {tag(model)}"
                name_sections(inner, f"{path}.", titles)


def tag(model) -> str:
    """The key and value that choose this section from among several."""
    name = "method" if "method" in model.model_fields else next(iter(model.model_fields))
    values = get_args(model.model_fields[name].annotation)
    return " or ".join(f"`{name}: {value}`" for value in values) or f"`{name}`"


def anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def entry(model, titles: dict) -> str:
    bases = [base for base in SHARED if issubclass(model, base) and base is not model]
    shared = {name: description_of(base, name) for base in bases for name in base.model_fields}
    rows = [
        f"| `{field.alias or name}` | {values(field.annotation, titles, field.metadata)} | {default(field)} | "
        + " ".join(text.split()).replace("|", "\\|")
        + " |"
        for name, field in model.model_fields.items()
        if (text := description_of(model, name)) and shared.get(name) != text
    ]
    level = "##" if titles[model].removesuffix("`").replace(".<name>", "").count(".") == 0 else "###"
    about = " ".join(inspect.cleandoc(model.__doc__ or "").split("\n\n")[0].split())
    links = [f"[{SHARED[base].lower()}](#{anchor(SHARED[base])})" for base in bases if model not in SHARED]
    also = f"It also has the {', the '.join(links[:-1])}{' and the ' * (len(links) > 1)}{links[-1]}." if links else ""
    table = "\n".join(["| Key | Value | Default | Meaning |", "| --- | --- | --- | --- |", *rows]) if rows else ""
    return "\n\n".join(filter(None, [f"{level} {titles[model]}", f"{about} {also}".strip(), table])) + "\n"


def values(annotation, titles: dict, metadata=()) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        extra = [rule for item in arguments[1:] for rule in (item.metadata if isinstance(item, FieldInfo) else [item])]
        return values(arguments[0], titles, (*metadata, *extra))
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in arguments)
    if origin in (Union, UnionType):
        several = len(list(sections_in(annotation, ""))) > 1
        options = [option for option in arguments if option is not NoneType]
        if several and all(option in titles for option in options):
            return ", ".join(
                f"[{tag(option).replace('method: ', '')}](#{anchor(titles[option])})" for option in options
            )
        return ", or ".join(dict.fromkeys(values(option, titles, metadata) for option in options))
    if origin is dict:
        return f"by name: {values(arguments[1], titles)}"
    if origin is tuple:
        return f"{'list' if arguments[-1] is ... else 'pair'}: {values(arguments[0], titles)}"
    if annotation in titles:
        return f"[keys](#{anchor(titles[annotation])})"
    limits = [
        f"{sign} {getattr(rule, key):g}" for rule in metadata for key, sign in BOUNDS.items() if hasattr(rule, key)
    ]
    return " ".join([WORDS.get(annotation, "value"), *[" and ".join(limits)] * bool(limits)])


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, (), {}, *STAND_INS) or isinstance(value, Section):
        return ""
    if isinstance(value, tuple):
        return f"`[{', '.join(map(str, value))}]`"
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
