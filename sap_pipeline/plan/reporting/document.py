"""The `document` section."""

from sap_pipeline.plan.section import Section


class Document(Section):
    """Text for `sap document` that only people can write. An empty line starts a new paragraph."""

    protocol: str | None = None
    """The version and date of the protocol that the plan belongs to."""
    background: str | None = None
    """Why the trial is done, and its research question."""
    objectives: str | None = None
    """Its objectives or hypotheses."""
    design: str | None = None
    """The type of trial, the allocation ratio and the interventions."""
    randomisation: str | None = None
    """How the allocation is made, with any blocks, strata or minimisation."""
    sample_size: str | None = None
    """What justifies the size, beyond the `power` section."""
    framework: str | None = None
    """Whether superiority, non-inferiority or equivalence is to be shown, beyond the analyses' hypotheses."""
    interim_analyses: str | None = None
    """Any interim analyses and rules for stopping, or that there are none."""
    final_analysis: str | None = None
    """When the final analysis will be done."""
    assessments: str | None = None
    """When outcomes are assessed, beyond the visits and their windows."""
    adherence: str | None = None
    """How adherence is defined and presented."""
    deviations: str | None = None
    """What counts as a protocol deviation, and which will be summarised."""
    screening: str | None = None
    """What will be reported about those who were screened."""
    eligibility: str | None = None
    """A summary of the eligibility criteria."""
    withdrawal: str | None = None
    """How withdrawals and losses to follow-up will be presented."""
    outcomes: str | None = None
    """What the outcomes measure, beyond how they are computed."""
    assumptions: str | None = None
    """How the models' assumptions will be checked, and what will be done if they fail."""
    sensitivity_analyses: str | None = None
    """Why these were chosen, or that there are none."""
    subgroups: str | None = None
    """Why these were chosen, or that there are none."""
    missing_data: str | None = None
    """What is assumed about missing values."""
    additional_analyses: str | None = None
    """Any that are done outside this plan."""
    harms: str | None = None
    """How adverse events are collected, coded and summarised."""
    other_documents: str | None = None
    """The data management plan, the trial master file and the standard operating procedures."""
