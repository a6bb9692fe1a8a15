"""What each stage hands forward beside the data. Only listings may name a participant."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Literal, TypeVar

from sap_pipeline.results.accounts import Account
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.results.imputations import Imputed
from sap_pipeline.results.lineups import LineupAnswer

Kind = TypeVar("Kind", bound=FigureData)


@dataclass(frozen=True)
class Notice:
    """`attention` goes on the report's first page."""

    level: Literal["note", "attention"]
    stage: str
    message: str
    analysis: str | None = None
    outcome: str | None = None


@dataclass(frozen=True)
class Removal:
    """People or values that left the analysis."""

    stage: str
    reason: str
    unit: Literal["participants", "values", "rows"]
    by_arm: dict[str, int]
    name: str | None = None  # of the exclusion, population, estimand or analysis
    outcome: str | None = None
    visit: str | None = None
    population: str | None = None


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    failures: int
    consequence: str = ""


@dataclass(frozen=True)
class Record:
    """How one analysis of one outcome ran."""

    analysis: str
    outcome: str | None
    method: str
    failure: str | None = None
    model: dict[str, str] = field(default_factory=dict)  # as fitted, after any fallback
    fallback: tuple[str, ...] = ()  # the rungs taken, each with its cause
    boundary: tuple[str, ...] = ()  # random terms whose variance is estimated at zero
    imputations: int | None = None
    iterations: int | None = None
    newton_decrement: float | None = None


@dataclass(frozen=True)
class Listing:
    """Rows that name participants. They go to a file of their own, and never into a report."""

    title: str
    rows: tuple[tuple[str, str, str], ...]  # participant, visit, detail


@dataclass(frozen=True)
class Attachment:
    """A further file for the output folder."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Findings:
    estimates: tuple[Estimate, ...] = ()
    notices: tuple[Notice, ...] = ()
    removals: tuple[Removal, ...] = ()
    checks: tuple[Check, ...] = ()
    records: tuple[Record, ...] = ()
    listings: tuple[Listing, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    inputs: tuple[tuple[str, str], ...] = ()  # each file that was read, as the plan names it, and its SHA-256
    figure_data: tuple[FigureData, ...] = ()
    imputations: tuple[Imputed, ...] = ()
    lineup_answers: tuple[LineupAnswer, ...] = ()
    accounts: tuple[Account, ...] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return gather([self, other])

    def figure_data_of(self, kind: type[Kind]) -> list[Kind]:
        return [data for data in self.figure_data if isinstance(data, kind)]


def gather(parts: Iterable[Findings]) -> Findings:
    parts = list(parts)
    return Findings(*(tuple(item for part in parts for item in getattr(part, f.name)) for f in fields(Findings)))


NO_ARM = "(no valid arm)"
EXCLUDED = "Excluded"  # the title of the listing of those whom the plan excludes
