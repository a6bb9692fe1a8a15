"""Signs in the data that the trial is not of the design that the plan states."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from sap_pipeline.errors import Problem
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.table import Table

_FEWEST, _MOST = 3, 0.75  # people, and share of them
SITE = re.compile(r"(study|trial)?[ _.]?(site|centre|center)[ _.]?(id|no|number|code|name)?", re.IGNORECASE)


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
        if not design.participant_within and (ids_recur or site_columns(plan, tables)):
            fix += " If these are different people, whose ids recur across sites, set 'design.participant_within'."
        yield plan.problem(("design", "arm"), message, fix)
        return


def site_columns(plan: Plan, tables: Mapping[str, Table]) -> Collection[str]:
    """The design's column of sites, or else those that are headed like one. They decide a warning, never a number."""
    if plan.design.participant_within:
        return [plan.design.participant_within]
    return dict.fromkeys(header for table in tables.values() for header in table.columns if SITE.fullmatch(header))
