"""Jinja templates: ours, or the user's in their place."""

import re
from collections.abc import Mapping

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment

from sap_pipeline.errors import PlanError, Problem
from sap_pipeline.plan.model import Plan
from sap_pipeline.runtime.bundled import bundled

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MARKUP = re.compile(r"[\\`*\[\]<>|$~]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|^[#+=-]|(?<=[0-9])[.)](?= )(?<=^..)|#$")


def printable(text: str) -> str:
    """Without the control characters that XML forbids."""
    return _CONTROL.sub(" ", text)


def markdown_text(text: object) -> str:
    """Text on one line that Markdown shows as written."""
    return _MARKUP.sub(lambda match: "\\" + match[0], re.sub(r"[\r\n]+", " ", printable(str(text))).strip(" "))


def render_template(plan: Plan, name: str, context: Mapping[str, object]) -> str:
    """Templates run in a sandbox, since a plan can name a folder of them. Ours stay reachable as `default/<name>`."""
    ours = jinja2.FileSystemLoader(bundled("templates"))
    loaders: list[jinja2.BaseLoader] = [ours, jinja2.PrefixLoader({"default": ours})]
    folder = plan.templates_folder()
    if folder is not None:
        loaders.insert(0, jinja2.FileSystemLoader(folder))
    environment = ImmutableSandboxedEnvironment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=".html" in name,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["md"] = markdown_text
    try:
        return printable(environment.get_template(name).render(context))
    except Exception as error:
        if folder is None:
            raise
        line = f", line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        place = f"{getattr(error, 'filename', None) or folder}{line}"
        raise PlanError(
            Problem(place, f"The template failed: {error}.", "Mend it, or remove it to use ours.")
        ) from None
