"""Signs in the data that the trial is not of the design that the plan states."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from sap_pipeline.errors import Problem
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Notice

_FEWEST, _MOST = 3, 0.75  # people, and share of them
_SITE = re.compile(r"(study|trial)?[ _.]?(site|centre|center)[ _.]?(id|no|number|code|name)?", re.IGNORECASE)


def crossover(plan: Plan, tables: Mapping[str, Table], in_two_arms: Collection[str]) -> Iterator[Problem]:
    """One table lists most people under several arms, once each. Ids that recur across sites repeat within arms too."""
    design = plan.design
    for table in (table for table in tables.values() if in_two_arms and design.arm in table.columns):
        keys = [key for key in (design.participant, design.arm, design.visit) if key and key in table.columns]
        rows = Counter(zip(*(table.columns[key] for key in keys), strict=True))
        arms_each = Counter(person for person, arm in {row[:2] for row in rows} if arm)
        crossed = sum(arms_each[person] > 1 for person in in_two_arms)
        if crossed < _FEWEST or crossed <= _MOST * len(arms_each):
            continue
        message = (
            f"{crossed:,} of {len(arms_each):,} participants are listed under more than one arm. This looks like a "
            "crossover or within-person trial. Those are not supported, since every method takes the arms as unpaired."
        )
        fix = "The first period alone can be analysed as a parallel trial, chosen by the table's 'keep_rows'."
        ids_recur = sum(count > 1 for count in rows.values()) > (1 - _MOST) * len(rows)
        if not design.participant_within and (ids_recur or _site_columns(plan, tables)):
            fix += " If these are different people, whose ids recur across sites, set 'design.participant_within'."
        yield plan.problem(("design", "arm"), message, fix)
        return


def clusters_across_sites(plan: Plan, tables: Mapping[str, Table], cluster_of: Mapping[str, str]) -> Iterator[Notice]:
    """Groups that are numbered afresh at each site would be merged with those of the same number elsewhere."""
    design = plan.design
    for site in () if design.cluster_within else _site_columns(plan, tables):
        sites = defaultdict[str, set[str]](set)
        for table in (table for table in tables.values() if site in table.columns):
            for person, label in zip(table.columns[str(design.participant)], table.columns[site], strict=True):
                if label and person in cluster_of:
                    sites[cluster_of[person]].add(label)
        if 2 * (spanning := sum(len(own) > 1 for own in sites.values())) > len(sites):
            message = (
                f"{spanning:,} of the {len(sites):,} clusters in '{design.cluster}' hold people from more than one "
                f"site ('{site}'). If clusters are numbered within each site, set 'design.cluster_within: {site}'."
            )
            yield Notice("attention", "read", message)
            return


def _site_columns(plan: Plan, tables: Mapping[str, Table]) -> Collection[str]:
    """The design's column of sites, or else those that are headed like one. They decide a warning, never a number."""
    if plan.design.participant_within:
        return [plan.design.participant_within]
    return dict.fromkeys(header for table in tables.values() for header in table.columns if _SITE.fullmatch(header))
