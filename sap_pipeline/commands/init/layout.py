"""Find the columns that say who a row is about, their arm and cluster, and the visit."""

from collections.abc import Sequence
from dataclasses import dataclass

from sap_pipeline import limits
from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.choices import COLUMN_ROLES, NONE, Chooser
from sap_pipeline.commands.init.columns import Column, share_distinct
from sap_pipeline.commands.init.words import says
from sap_pipeline.reading.cells import match, natural_order

_MOST_ARMS, _FEWEST_PEOPLE, _FEWEST_CLUSTERS = 8, 6, 4
_MOST_UNNAMED_CODES = 3  # in a column of arms that nothing names as one
_LEAST_ATTENDANCE = 0.15
_SLIPS = 0.2  # the share of people or rows that can break a pattern by mistake. `sap check` then names them.


@dataclass(frozen=True)
class Layout:
    participant: Column | None
    site: Column | None  # where ids repeat between sites
    people: Sequence[str]  # for each row
    arm: Column | None
    arms: list[str]  # control first
    visit: Column | None
    cluster: Column | None
    clustered_arms: list[str]  # where some have no clusters
    rest: list[Column]

    @property
    def is_long(self) -> bool:
        return _repeats(self.people)

    @property
    def is_crossover(self) -> bool:
        return self.arm is not None and self.arm.share_varying(self.people) > _SLIPS

    def of_rows(self, columns: Sequence[Column], rows: int) -> "Layout":
        """The same design without visits, in the columns of a table that has one of each person's rows."""
        own = {column.header: column for column in columns}
        roles = (self.participant, self.site, self.arm, self.cluster)
        participant, site, arm, cluster = (own.get(column.header) if column else None for column in roles)
        rest = [own[column.header] for column in self.rest if column.header in own]
        people = _people(participant, site, rows)
        return Layout(participant, site, people, arm, self.arms, None, cluster, self.clustered_arms, rest)

    def varies(self, column: Column) -> bool:
        """Whether it differs within someone."""
        return column.share_varying(self.people) > 0


def find_layout(columns: Sequence[Column], rows: int, chooser: Chooser) -> Layout:
    rest = {column.header: column for column in columns}
    row_names = [column.header for column in columns if column.says(words.ROW_NAMES)]
    passed_over = {*row_names, *(match(value, rest) for role, value in chooser.flags.items() if role in COLUMN_ROLES)}

    def take(role: str, evidence: dict[Column, float], none: float | None = None) -> Column | None:
        points = {own.header: value for own, value in evidence.items() if own.header not in passed_over}
        header = chooser.choose(role, points | ({} if none is None else {NONE: none}), rest).value
        return rest.pop(header) if header else None

    participant = take("participant", _participant_evidence(columns), none=0)
    site = participant and _site_in_id(participant, list(rest.values()))
    people = _people(participant, site, rows)
    arm = take("arm", _arm_evidence(list(rest.values()), people))
    arms = _arms(arm, chooser) if arm else []
    visit = None
    if _repeats(people) or "visit" in chooser.flags:
        visit = take("visit", _visit_evidence(list(rest.values()), people), none=0)
    cluster = take("cluster", _cluster_evidence(list(rest.values()), people, arm) if arm else {}, none=0)
    clustered = _arms_with_clusters(cluster, arm, arms) if cluster and arm else arms
    others = [column for column in rest.values() if column is not site and column.header not in row_names]
    return Layout(participant, site, people, arm, arms, visit, cluster, clustered if clustered != arms else [], others)


def _repeats(people: Sequence[str]) -> bool:
    return share_distinct(people) < 1 - _SLIPS


def _people(participant: Column | None, site: Column | None, rows: int) -> Sequence[str]:
    if participant and site:
        return [f"{place}/{person}" for place, person in zip(site.cells, participant.cells, strict=True)]
    return participant.cells if participant else list(map(str, range(rows)))


def _participant_evidence(columns: Sequence[Column]) -> dict[Column, float]:
    visits = [column for column in columns if column.says(words.VISIT) and 1 < len(column.values) <= limits.VISITS]
    evidence: dict[Column, float] = {}
    for column in columns:
        if column.share_filled < 1 - _SLIPS or not (column.is_whole or column.kind == "category"):
            continue
        if column.says(words.SITE) or column.says(words.CLUSTER):
            continue
        many = len(column.values) >= _FEWEST_PEOPLE
        if says(column.header, words.PARTICIPANT) or column.says(words.IDENTIFIER):
            is_all_it_says = not words.IDENTIFIER.sub(
                "", words.PARTICIPANT.sub("", words.spaced(column.header))
            ).strip()
            if many or is_all_it_says:
                is_unique_in_study = column.is_called("USUBJID")
                evidence[column] = 2 + 2 * is_all_it_says + 2 * is_unique_in_study + share_distinct(column.cells) / 2
        elif many and _repeats(column.cells) and any(_is_seen_at(column, visit) for visit in visits):
            evidence[column] = 1.5
        elif many and column is columns[0] and column.kind == "category" and share_distinct(column.cells) == 1:
            evidence[column] = 2
    return evidence


def _is_seen_at(person: Column, visit: Column) -> bool:
    """Whether each value has at most one row at a visit, and most of the visits."""
    full = len(person.values) * len(visit.values)
    return person is not visit and share_distinct(person.cells, visit.cells) == 1 and 2 * len(person.cells) > full


def _site_in_id(participant: Column, columns: Sequence[Column]) -> Column | None:
    sites = (column for column in columns if says(column.header, words.SITE) or says(column.header, words.CLUSTER))
    sites = (site for site in sites if site.share_filled == 1 and not site.says(words.PERHAPS_ARM))
    return next((site for site in sites if site.share_varying(participant.cells) > _SLIPS), None)


def _arm_evidence(columns: Sequence[Column], people: Sequence[str]) -> dict[Column, float]:
    evidence: dict[Column, float] = {}
    for column in columns:
        if column.kind == "date" or not 2 <= len(column.values) <= 3 * _MOST_ARMS or len(column.labels) > _MOST_ARMS:
            continue
        points: float = 4 if column.says(words.ARM) else 2 if column.says(words.PERHAPS_ARM) else 0
        points += 3 * any(says(label, words.CONTROL) for label in column.labels)
        points -= 3 * any(map(column.says, (words.BASELINE, words.BACKGROUND, words.SITE, words.ADHERENCE)))
        points -= 3 * any(map(column.says, (words.OUTCOME, words.PERHAPS_OUTCOME, words.CENSORING, words.LATER)))
        if column.share_varying(people) > _SLIPS:  # a crossover's treatment, if it is named as one
            if points < 2:
                continue
            points -= 0.5
        has_arm = len(column.by(people)) / len(set(people))
        looks_like_a_score = column.kind == "number" and len(column.labels) > _MOST_UNNAMED_CODES
        if len(column.labels) > 1 and (points > 0 or (points == 0 and not looks_like_a_score)):
            evidence[column] = points + has_arm + (column.kind == "category") / 4
    return evidence


def _arms(arm: Column, chooser: Chooser) -> list[str]:
    labels = natural_order(arm.labels)
    evidence = {label: 4 * says(label, words.CONTROL) + 2.0 * says(label, words.PERHAPS_CONTROL) for label in labels}
    if all(len(label) == 1 and label.isalpha() for label in labels):  # P may be placebo, or just a letter
        evidence = {label: points / 2 for label, points in evidence.items()}
    control = chooser.choose("control", evidence, labels).value
    return sorted(labels, key=lambda label: label != control)


def _visit_evidence(columns: Sequence[Column], people: Sequence[str]) -> dict[Column, float]:
    evidence: dict[Column, float] = {}
    for column in columns:
        if column.kind == "date" or not 1 < len(column.values) <= limits.VISITS or not column.share_varying(people):
            continue
        distinct = share_distinct(people, column.cells)
        # Everyone has the same few visits, while a measure or an actual day takes many values.
        attended = len(people) / (len(set(people)) * len(column.values))
        is_named = column.says(words.VISIT) or any(says(label, words.BASELINE) for label in column.values)
        if attended > _LEAST_ATTENDANCE and (distinct == 1 or (is_named and distinct > 1 - _SLIPS)):
            evidence[column] = 2 * is_named + distinct + min(attended, 1) + (column.kind == "category") / 4
    return evidence


def _cluster_evidence(columns: Sequence[Column], people: Sequence[str], arm: Column) -> dict[Column, float]:
    """Units of several people that each lie in one arm."""
    evidence: dict[Column, float] = {}
    for column in columns:
        is_named = any(map(column.says, (words.CLUSTER, words.SITE, words.IDENTIFIER)))
        units = len(column.values)
        several = max(_FEWEST_CLUSTERS, len(arm.labels) + 1) <= units <= len(column.by(people)) / 2
        if is_named and several and not column.share_varying(people) and not arm.share_varying(column.cells):
            evidence[column] = 2 + 1 / units  # of nested units, the largest
    return evidence


def _arms_with_clusters(cluster: Column, arm: Column, arms: Sequence[str]) -> list[str]:
    units = cluster.by(arm.cells)
    return [label for label in arms if len(units.get(label, ())) > 1]
