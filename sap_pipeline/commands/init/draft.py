"""A first plan for a data file, as YAML text with each guess marked."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sap_pipeline.commands.init.analyses import Keys, Situation, first_analyses
from sap_pipeline.commands.init.cautions import cautions, without_arm
from sap_pipeline.commands.init.choices import Choice
from sap_pipeline.commands.init.columns import Column
from sap_pipeline.commands.init.measures import Measure
from sap_pipeline.commands.init.survey import Survey
from sap_pipeline.commands.init.yaml_text import block, comment, line, written
from sap_pipeline.errors import listed
from sap_pipeline.plan.language.formulas import ROLES
from sap_pipeline.reading.cells import folded

_PREFACE = """\
# A draft made from the data file's columns. It knows nothing of your protocol: check each line marked GUESS, then
# remove the mark. `sap check` tests the plan against the data without fitting anything.
"""
_UNKNOWN = "FILL_IN"
_MOST_ROWS = 12


@dataclass(frozen=True)
class Draft:
    survey: Survey
    choices: Mapping[str, Choice]  # by role
    source: Mapping[str, str]  # the file, and perhaps its sheet and dictionary

    def text(self) -> str:
        head = [*map(comment, cautions(self.survey)), "format: 1", "title: Trial analysis  # GUESS", "seed: 1"]
        sections = (head, self._data(), self._design(), self._outcomes(), self._checks(), self._analyses())
        return _PREFACE + "\n".join("\n".join(lines) + "\n" for lines in (*sections, self._report()) if lines)

    def doubts(self) -> list[str]:
        """What the user should hear of at once."""
        unsure = (choice.doubt for choice in self.choices.values() if not choice.clear)
        return [*cautions(self.survey), *unsure]

    @property
    def _named(self) -> dict[str, Measure]:
        """The outcomes, under names that a formula can hold and that hide no column."""
        named: dict[str, Measure] = {}
        for measure in self.survey.outcomes:
            name = re.sub(r"\W+", "_", measure.name).strip("_") or "outcome"
            name = f"time_to_{name}" if measure.event_time else name
            name = "time_to_event" if re.fullmatch("time_to_(.*stat(us)?|cens.*|cnsr|delta)", name, re.I) else name
            own = _column_of(measure)
            while folded(name) in map(folded, (*named, *ROLES)) or (name != own and self.survey.table.find(name)):
                name += "_outcome"
            named[name] = measure
        return named

    def _data(self) -> list[str]:
        table = self.survey.table
        lines = [line(key, value) for key, value in self.source.items()]
        lines += [line(key, value, "GUESS") for key, value in self.survey.settings.items()]
        wide = [line(name, measure.pattern) for name, measure in self._named.items() if measure.pattern]
        lines += block("wide", wide, "GUESS: these measures have a column for each visit")
        if once := [own.name for own in self.survey.outcomes if self._is_once(own)]:
            lines.append(line("measured", dict.fromkeys(once, "once"), "GUESS"))
        notes = (*table.notes, *(f"{doubt.message} {doubt.fix}" for doubt in table.doubts.values()))
        return block("data", block("trial", [*lines, *map(comment, notes)]))

    def _is_once(self, measure: Measure) -> bool:
        """Whether it is a person's one value, repeated down their rows."""
        return bool(self.survey.layout.visit and _column_of(measure) and not measure.repeated and not measure.visits)

    def _chosen(self, role: str, required: bool = False) -> list[str]:
        """The role's line. If the trial seems to have no such thing, a comment gives any candidates."""
        choice = self.choices.get(role, Choice(role, None, clear=not required))
        if choice.value or required:
            return [line(role, choice.value or _UNKNOWN, choice.mark)]
        return [] if choice.clear else [comment(f"No `{role}`: {choice.mark}")]

    def _design(self) -> list[str]:
        survey, layout = self.survey, self.survey.layout
        lines = self._chosen("participant")
        if layout.site:
            lines.append(line("participant_within", layout.site.header, "GUESS: the same ids recur in each"))
        lines += self._chosen("arm", required=True)
        lines += [line("arms", layout.arms)] if layout.arms else []
        lines += [*self._chosen("control", required=True), *self._chosen("cluster")]
        if layout.clustered_arms:
            lines.append(line("clustered_arms", layout.clustered_arms, "GUESS"))
        lines += self._chosen("visit")
        if survey.visits:
            lines.append(line("visits", survey.visits, "GUESS: each visit's time, in order"))
        if survey.time_unit:
            lines.append(line("time_unit", survey.time_unit, "GUESS"))
        elif survey.visits or survey.event:
            lines.append(comment("time_unit: weeks"))
        return block("design", [*lines, *self._chosen("baseline")])

    def _outcomes(self) -> list[str]:
        lines: list[str] = []
        for name, measure in self._named.items():
            is_primary_event = measure.event_time and not lines
            is_stated = is_primary_event and self.choices["event"].stated
            mark = "" if is_stated else _mark_of(measure)
            lines.append(line(name, self._keys_of(name, measure), mark))
        advice = "GUESS: give each its `label`, `range: [lowest, highest]` and `better: lower` or `higher`"
        return block("outcomes", lines or [line(_UNKNOWN, {}, "No column looks like an outcome.")], advice)

    def _keys_of(self, name: str, measure: Measure) -> Keys:
        keys: Keys = {} if measure.type == "continuous" else {"type": measure.type}
        if pair := measure.event_time:
            evidence = pair.event_evidence
            stated = self.survey.event if measure is self.survey.outcomes[0] else None
            event = stated or max(evidence, key=evidence.__getitem__)
            keys |= {"time": pair.time.header, "event": _condition(pair.status, [event])}
            competing = pair.competing(event)
            return keys | {"competing": _condition(pair.status, competing)} if competing else keys
        optional = {
            "column": _column_of(measure) if _column_of(measure) != name else None,
            "levels": measure.levels,
            "visits": list(self.survey.visits)[-1:] if self._is_once(measure) else measure.visits,
            "baseline_column": measure.baseline and measure.baseline.header,
        }
        keys |= {key: value for key, value in optional.items() if value}
        return keys | {"items": {"columns": [item.header for item in measure.columns]}} if measure.is_scale else keys

    def _checks(self) -> list[str]:
        mark = "GUESS: people without an arm were not randomised, and are left out"
        return block("checks", [line("unknown_arms", "warning", mark)] if without_arm(self.survey.layout) else [])

    def _has_baseline(self, measure: Measure) -> bool:
        seen = measure.visits or self.survey.visits
        return bool(measure.baseline) or (measure.repeated and self.survey.baseline in seen)

    def _situation(self, primary: Measure) -> Situation:
        survey, visits = self.survey, list(self.survey.visits)
        later = visits[visits.index(survey.baseline) + 1 :] if survey.baseline else visits
        return Situation(
            primary.type,
            follow_ups=len(set(later) & set(primary.visits or visits)) if primary.repeated else 1,
            has_baseline=self._has_baseline(primary),
            clustered=survey.layout.cluster is not None,
            has_competing_event=bool(primary.event_time and primary.event_time.competing(survey.event or "")),
        )

    def _analyses(self) -> list[str]:
        if not self._named:
            return block("analyses", [line("primary", {"method": "ancova", "outcome": _UNKNOWN, "fixed": "arm"})])
        name, primary = next(iter(self._named.items()))
        (first, model), *others = first_analyses(self._situation(primary)).items()
        lines = [line("role", "primary"), line("outcome", name, self.choices["outcome"].mark)]
        lines += [line(key, value) for key, value in model.items()]
        lines += [] if primary.type == "nominal" else [line("hypothesis", {"type": "superiority"}, "GUESS")]
        lines = block(first, lines, "GUESS: write here the analysis that your protocol specifies")
        lines += [line(other, {"role": "secondary", "outcome": name, **keys}) for other, keys in others]
        return block("analyses", lines)

    def _report(self) -> list[str]:
        rows = [column.header for column in self.survey.background if column.header not in ROLES][:_MOST_ROWS]
        rows += [name for name, measure in self._named.items() if self._has_baseline(measure)]
        return block("report", [line("baseline", rows, "GUESS: the rows of the baseline table")] if rows else [])


def _column_of(measure: Measure) -> str | None:
    return None if measure.pattern or measure.is_scale or measure.event_time else measure.name


def _mark_of(measure: Measure) -> str:
    if measure.event_time:
        return f"GUESS: which of {listed(measure.event_time.status.labels)} is the event"
    if measure.type == "count":
        return "GUESS: a count. Add its `exposure` if people were watched for different lengths of time."
    if not measure.levels or measure.type == "nominal":
        return ""
    return f"GUESS: {written(measure.levels[-1])} is the event" if measure.type == "binary" else "GUESS: lowest first"


def _condition(status: Column, labels: Sequence[str]) -> str:
    name = status.header if status.header.isidentifier() else f"`{status.header}`"
    values = [label if status.kind == "number" else json.dumps(label, ensure_ascii=False) for label in labels]
    return " or ".join(f"{name} == {value}" for value in values)
