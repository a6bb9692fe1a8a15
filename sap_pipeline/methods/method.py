"""What a method gives the rest of the program. This module loads no numerics, so that a plan error answers at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from sap_pipeline.plan.analyses.common import Analysis

if TYPE_CHECKING:
    from sap_pipeline.modelling.fit import Analysed, Fit, Refit, Task
    from sap_pipeline.presentation.blocks import Block
    from sap_pipeline.presentation.main_report import OutcomeLine, Robustness, TopicBlocks
    from sap_pipeline.presentation.prose import Prose
    from sap_pipeline.presentation.view import View
    from sap_pipeline.results.estimates import Estimate
    from sap_pipeline.results.findings import Findings
    from sap_pipeline.trial.trial import Trial

Keys = TypeVar("Keys", bound=Analysis)


@dataclass(frozen=True)
class Fitting(Generic[Keys]):
    fit: Callable[[Task[Keys], Trial], Fit]  # all of the trial's replicates together
    conclude: Callable[[Analysed[Keys]], Findings] | None = None  # what it adds once the estimates are pooled
    refits: Callable[[Task[Keys], Sequence[Estimate]], list[Refit[Keys]]] | None = None  # given `conclude`'s rows
    diagnose: Callable[[Analysed[Keys]], Findings] | None = None  # checks of the fit, which change no result
    # Before any fit, and in `sap check`, on the observed data: notices, or an `AnalysisError` for what it refuses.
    review: Callable[[Task[Keys], Trial], Findings] | None = None


@dataclass(frozen=True)
class Reporting(Generic[Keys]):
    """Without `blocks`, `answers`, `outcome_lines` or `main`, a method gets the standard tables and sentences.

    A table or figure that `main` gives is left out of the supplement, where `blocks` gives one with the same caption.
    """

    prose: Callable[[View[Keys]], Prose]  # for the methods section
    model: Callable[[Keys], str] | None = None  # names the model above its results
    blocks: Callable[[View[Keys]], list[Block]] | None = None  # its results in full, for the supplement
    answers: Callable[[View[Keys]], list[str]] | None = None  # its findings in words
    inference: Callable[[Keys], str] | None = None  # the choices that bear on power
    diagnostics: Callable[[View[Keys]], list[Block]] | None = None
    outcome_lines: Callable[[View[Keys]], list[OutcomeLine]] | None = None  # its rows of the table of all outcomes
    main: Callable[[View[Keys]], TopicBlocks] | None = None  # the little else that a journal would print
    shells: Callable[[View[Keys]], list[Block]] | None = None  # of the tables in `main`, before there are data
    estimand: Callable[[View[Keys]], str] | None = None  # in plain words, if it is not the effect of allocation
    # Given its sensitivity analyses, for a method whose conclusion is not that of a comparison's interval.
    robustness: Callable[[View[Keys], Sequence[View[Analysis]]], Robustness] | None = None


@dataclass(frozen=True)
class Method(Generic[Keys]):
    """`keys` is its plan model, which also says what it can do. The other two import their code when called."""

    keys: type[Keys]
    fitting: Callable[[], Fitting[Keys]]
    reporting: Callable[[], Reporting[Keys]]
