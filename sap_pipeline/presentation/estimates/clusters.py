"""The number and sizes of clusters, and the intracluster correlation, as CONSORT asks (Campbell and others 2012)."""

from collections.abc import Sequence

from sap_pipeline.errors import counted, listed
from sap_pipeline.modelling.clusters import ICC
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.formats import fixed, plain
from sap_pipeline.presentation.view import View, heading_of
from sap_pipeline.results.estimates import Estimate, pick


def clusters_in_words(rows: Sequence[Estimate], arm: str | None) -> str:
    """Such as '12 clusters of 4 to 9 (median 7)', from the flow's rows or one fit's. Empty if the arm has none."""
    value = {row.quantity: row.estimate for row in pick(rows, arm=arm, visit=None, given={})}
    if not (number := value.get("clusters")):
        return ""
    smallest, median, largest = (
        plain(value[name]) for name in ("smallest_cluster", "median_cluster_size", "largest_cluster")
    )
    sizes = smallest if smallest == largest else f"{smallest} to {largest} (median {median})"
    return f"{counted(number, 'cluster')} of {sizes}"


def correlation_in_words(view: View[Analysis], outcome: str) -> str:
    """Such as '0.052'. Where it varies, it is that at the tested visit, in each arm. Empty if the model gives none."""
    rows, target = view.pick(outcome=outcome, quantity=ICC), view.target(outcome)
    rows = pick(rows, visit=target and target[1]) or [row for row in rows if row.visit == rows[-1].visit]
    each = [fixed(row.estimate, 3) + (f" in {view.label(row.arm)}" if row.arm else "") for row in rows]
    return listed(each, len(each)) + view.plan.design.at(rows[0].visit) if rows else ""


def clusters_table(view: View[Analysis]) -> Table:
    """Empty for an analysis without clusters."""
    rows: list[Sequence[str]] = []
    for outcome in (name for name in view.outcomes if view.one(outcome=name, quantity="clusters")):
        own = view.pick(outcome=outcome)
        rows.append([heading_of(view.plan, outcome)])
        rows += [[view.label(arm), clusters_in_words(own, arm) or "No clusters"] for arm in view.arms]
        if correlation := correlation_in_words(view, outcome):
            rows.append(["Intracluster correlation", correlation])
    note = "Sizes count the people analysed."
    if view.one(quantity=ICC):
        scale = "" if view.spec.linear else ", on the latent scale"
        when = view.plan.design.if_visits(" at one visit")
        note += f" The correlation is between two people of one cluster{when}, given the fixed effects{scale}."
    return Table(f"{view.title}: clusters", ["", "Value"], rows, [note], 2)
