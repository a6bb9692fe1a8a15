"""One sentence, written once: in the past tense for the report, and in the future tense for `sap document`.

    tense = view.tense
    Prose(f"A model {tense.was} fitted. Its limits {tense('came', 'will come')} from the t distribution.")

The writer picks each verb, and no finished text is searched or rewritten, so a user's words cannot change.
A sentence that tells what happened in a run belongs under `if view.has_run:`.
"""

from dataclasses import dataclass

from sap_pipeline.results.results import Results


@dataclass(frozen=True)
class Tense:
    is_past: bool

    def __call__(self, past: str, future: str) -> str:
        return past if self.is_past else future

    @property
    def was(self) -> str:
        return self("was", "will be")

    @property
    def were(self) -> str:
        return self("were", "will be")

    @property
    def was_not(self) -> str:
        return self("was not", "will not be")

    @property
    def were_not(self) -> str:
        return self("were not", "will not be")

    @property
    def had(self) -> str:
        return self("had", "will have")


def tense_of(results: Results) -> Tense:
    return Tense(is_past=results.has_run)
