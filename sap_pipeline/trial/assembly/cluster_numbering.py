"""Signs that clusters are numbered afresh in each site or arm, so that different ones would be merged.

Headers decide a warning here, and never a number.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import YES_NO
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Notice
from sap_pipeline.trial.assembly.design_doubts import SITE, site_columns

Labels = Mapping[str, str]  # by participant

_PLACE = re.compile(r"site|cent(re|er)|hospital|clinic(?!ian|al)|practice|school|country|region|cohort|wave", re.I)
_TREATED_TOGETHER = re.compile(
    r"group|grp|class|cluster|team|therap|counsel|coach|facilitat|clinician|psycholog|instructor|teacher|trainer|"
    r"tutor|nurse|physio|surgeon|doctor|practitioner|provider",
    re.I,
)
_SERIAL = re.compile(r"(\D*)(\d{1,4})")
_UNLIKELY_GAP = 8  # a cluster of so many that all arms share would hardly lack one of them by chance


def numbering_doubts(plan: Plan, tables: Mapping[str, Table], cluster_of: Labels, arm_of: Labels) -> Iterator[Notice]:
    design = plan.design
    if not cluster_of or design.cluster_within or design.clusters_shared:
        return
    if message := _across_sites(plan, tables, cluster_of) or _across_arms(plan, cluster_of, arm_of):
        yield Notice(
            "attention", "read", f"{message} If a label means one cluster, set 'design.clusters_shared: true'."
        )


def _across_sites(plan: Plan, tables: Mapping[str, Table], cluster_of: Labels) -> str | None:
    """A column that may or may not hold sites counts only if the clusters' numbers start again in each."""
    design, certain = plan.design, site_columns(plan, tables)
    headers = dict.fromkeys(header for table in tables.values() for header in table.columns)
    possible = [] if _PLACE.search(str(design.cluster)) else list(filter(_PLACE.search, headers))
    for site in dict.fromkeys((*certain, *possible)):
        site_of = {
            person: label
            for table in tables.values()
            if site in table.columns
            for person, label in zip(table.columns[str(design.participant)], table.columns[site], strict=True)
            if label
        }
        is_flag = all(label.casefold() in (*YES_NO, "0", "1") for label in site_of.values())
        likely = site in certain or (not is_flag and _numbered_afresh(cluster_of, site_of))
        if likely and (spanning := _spanning(plan, cluster_of, site_of)):
            fix = f"If clusters are numbered within each site, set 'design.cluster_within: {site}'."
            return f"{spanning} site ('{site}'). {fix}"
    return None


def _across_arms(plan: Plan, cluster_of: Labels, arm_of: Labels) -> str | None:
    """Sites hold every arm, and therapists may. So this needs serial numbers, and a name or a gap that points there."""
    design = plan.design
    if not _numbered_afresh(cluster_of, arm_of) or not (spanning := _spanning(plan, cluster_of, arm_of)):
        return None
    arms, sizes = _places_by_cluster(cluster_of, arm_of), Counter(cluster_of.values())
    gap = any(len(own) == 1 and sizes[label] >= _UNLIKELY_GAP for label, own in arms.items())
    column = str(design.cluster)
    if not _TREATED_TOGETHER.search(column) and not (gap and not SITE.fullmatch(column)):
        return None
    return (
        f"{spanning} arm, and were taken to be shared by the arms. If clusters are numbered within each arm, the "
        f"standard errors may be too small. In that case, set 'design.cluster_within: {design.arm}'."
    )


def _places_by_cluster(cluster_of: Labels, place_of: Labels) -> dict[str, set[str]]:
    places = defaultdict[str, set[str]](set)
    for person in cluster_of.keys() & place_of.keys():
        places[cluster_of[person]].add(place_of[person])
    return places


def _spanning(plan: Plan, cluster_of: Labels, place_of: Labels) -> str | None:
    """The start of a sentence, if at least half the clusters lie in several sites or arms."""
    places = _places_by_cluster(cluster_of, place_of)
    spanning = sum(len(own) > 1 for own in places.values())
    if not spanning or 2 * spanning < len(places):
        return None
    return f"{spanning:,} of the {len(places):,} clusters in '{plan.design.cluster}' hold people from more than one"


def _numbered_afresh(cluster_of: Labels, place_of: Labels) -> bool:
    """Whether each site or arm has the clusters 1 to some k, as numbers, letters or labels such as `T01`."""
    numbers = defaultdict[str, set[int | None]](set)
    for person in cluster_of.keys() & place_of.keys():
        numbers[place_of[person]].add(_serial_number(cluster_of[person]))
    runs = ([set(range(first, first + len(own))) for first in (0, 1)] for own in numbers.values())
    return len(numbers) > 1 and all(own in run for own, run in zip(numbers.values(), runs, strict=True))


def _serial_number(label: str) -> int | None:
    if numbered := _SERIAL.fullmatch(label):
        return int(numbered[2])
    letter = re.fullmatch(r"(?:.*[ _-])?([A-Z])", label.upper())
    return ord(letter[1]) - ord("A") + 1 if letter else None
