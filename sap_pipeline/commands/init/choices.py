"""Settle each part of a design: by its flag, by clear evidence, by asking, or else by a guess that is marked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sap_pipeline.errors import Problem, SapError, listed, suggest
from sap_pipeline.reading.cells import match

NONE = "none"  # the answer that a trial has no such thing
Ask = Callable[[str, Sequence[str], str], str]  # from a question, the candidates and the default, to an answer
_QUESTIONS = {
    "participant": "Which column holds the participant's id?",
    "arm": "Which column holds the randomised arm?",
    "control": "Which arm is the control?",
    "visit": "Which column says which visit a row is?",
    "baseline": "Which visit came before treatment?",
    "cluster": "Which column holds the clusters?",
    "outcome": "Which is the primary outcome?",
    "event": "Which status is the event?",
}
COLUMN_ROLES = ("participant", "arm", "visit", "cluster", "outcome")
_OPTIONAL = ("participant", "visit", "baseline", "cluster")
_CLEAR_LEAD = 2  # in points of evidence. A word that usually means the role gives 4, and one that may mean it 2.
_SHOWN = 8


@dataclass(frozen=True)
class Choice:
    role: str
    value: str | None
    others: Sequence[str] = ()
    stated: bool = False  # by a flag or an answer
    clear: bool = True

    @property
    def mark(self) -> str:
        """The comment on its line of the draft."""
        if self.stated:
            return ""
        rivals = [name for name in self.others if name != NONE or not self.clear]
        others = f"; other candidates: {listed(rivals, _SHOWN)}" if rivals else ""
        return f"GUESS{others}" if self.clear else f"GUESS, unsure (--{self.role}){others}"

    @property
    def doubt(self) -> str:
        """A line for the terminal."""
        taken = f"The draft has {self.value}." if self.value else "The draft has none."
        others = f" Candidates: {listed(self.others, _SHOWN)}." if self.others else ""
        return f"Unsure (--{self.role}): {_QUESTIONS[self.role]} {taken}{others}"


@dataclass
class Chooser:
    flags: dict[str, str]  # by role
    ask: Ask | None = None
    made: dict[str, Choice] = field(default_factory=dict)

    def choose(self, role: str, evidence: Mapping[str, float], allowed: Collection[str]) -> Choice:
        """`evidence` gives each candidate's points, and `NONE` may be one. The user may name any of `allowed`."""
        ranked = sorted(evidence, key=lambda name: -evidence[name])
        best, *others = [evidence[name] for name in ranked] or [0]
        clear = ranked == [NONE] or best - max([0, *others]) >= _CLEAR_LEAD
        allowed = [*allowed, *([NONE] if role in _OPTIONAL else [])]
        if role in self.flags:
            choice = _stated(role, self.flags.pop(role), allowed)
        elif self.ask and not clear and allowed:
            choice = self._asked(self.ask, role, ranked or allowed, allowed)
        else:
            choice = Choice(role, _value(role, ranked[0]) if ranked else None, ranked[1:], clear=clear)
        self.made[role] = choice
        return choice

    def refuse_unused(self) -> None:
        fix = "Leave the flag out, or name the columns that it depends on."
        if self.flags:
            raise SapError(*(Problem(f"--{role}", f"This draft has no {role} to choose.", fix) for role in self.flags))

    @staticmethod
    def _asked(ask: Ask, role: str, candidates: Sequence[str], allowed: Collection[str]) -> Choice:
        question = _QUESTIONS[role]
        while True:
            try:
                return _stated(role, ask(question, candidates[:_SHOWN], candidates[0]), allowed)
            except SapError as error:
                question = f"{error.problems[0].message} {_QUESTIONS[role]}"


def _stated(role: str, answer: str, allowed: Collection[str]) -> Choice:
    value = match(answer, allowed)
    if value is None:
        raise SapError(Problem(f"--{role}", f"The data have no '{answer}' for the {role}.", suggest(answer, allowed)))
    return Choice(role, _value(role, value), stated=True)


def _value(role: str, answer: str) -> str | None:
    """An arm may well be called none."""
    return None if answer == NONE and role in _OPTIONAL else answer
