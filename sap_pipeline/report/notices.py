"""A run's notices in the report's words. The terminal prints them as they are, with the plan's names and keys."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.section import Section
from sap_pipeline.results.findings import Notice

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z'])")
_QUOTED = re.compile(r"(?<!\w)'([^']+)'(?!\w)")
_SETTING = re.compile(r"'[a-z_.]+: |\bwrite: ")
_PLACES = ("In ", "Table '")  # before a colon, these say where, and what happened comes after it


@dataclass(frozen=True)
class Wording:
    statement: str  # what happened, for any reader
    advice: str  # the sentences that name a key of the plan, for whoever writes it

    @property
    def gist(self) -> str:
        """The statement, without the detail that follows a colon in its first sentence."""
        opening, *rest = _SENTENCE_END.split(self.statement)
        head, colon, _ = opening.partition(": ")
        return " ".join([f"{head}." if colon and not head.startswith(_PLACES) else opening, *rest])


class Notices:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        own_names = {*plan.outcomes, *plan.analyses, *(name for name, _, _ in plan.columns_read)}
        self.keys = set(_keys_in(plan)) - own_names

    def wording(self, notice: Notice) -> Wording:
        """The first sentence always belongs to the statement."""
        opening, *rest = _SENTENCE_END.split(notice.message)
        advice = [sentence for sentence in rest if self._names_a_key(sentence)]
        statement = " ".join([opening, *(sentence for sentence in rest if sentence not in advice)])
        if notice.stage != "read":  # those are about the files, where a column has only its name
            statement = _QUOTED.sub(lambda name: f"'{self.plan.label_of(name[1])}'", statement)
        return Wording(statement, " ".join(advice))

    def _names_a_key(self, sentence: str) -> bool:
        paths = (quoted.split(".") for quoted in _QUOTED.findall(sentence))
        return bool(_SETTING.search(sentence)) or any(path[0] in self.keys for path in paths)


def _keys_in(part: object) -> Iterator[str]:
    """Those that the plan's sections have or could have."""
    if isinstance(part, Section):
        for name, field in type(part).model_fields.items():
            yield field.alias or name
            yield from _keys_in(getattr(part, name))
    elif isinstance(part, Mapping | tuple):
        for member in part.values() if isinstance(part, Mapping) else part:
            yield from _keys_in(member)
