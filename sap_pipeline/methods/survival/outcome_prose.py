"""How a time to an event is defined, for the methods section."""

from sap_pipeline.presentation.prose import Prose, expression_in_words
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.results import Results


def outcome_prose(results: Results, name: str) -> Prose:
    plan, tense = results.plan, tense_of(results)
    outcome, label = plan.outcomes[name], plan.label_of(name)
    unit = f" in {plan.design.time_unit}" if plan.design.time_unit else ""
    if outcome.when:
        text = (
            f"{label} {tense.was} the planned time{unit} of the first visit after baseline with "
            f"{expression_in_words(plan, outcome.when)}. People without one {tense.were} censored at their last "
            "assessment."
        )
    elif outcome.event:
        text = (
            f"{label} {tense.was} the time{unit} to an event, defined by {expression_in_words(plan, outcome.event)}. "
            f"Other people {tense.were} censored when their follow-up {tense('ended', 'ends')}."
        )
    else:
        start, event, end = (plan.home_of(outcome.dates[key])[1] for key in ("start_date", "event_date", "end_date"))
        text = f"{label} {tense.was} the time{unit} from {start} to {event}, censored at {end} for people without one."
    if outcome.competing:
        text += f" A competing event {tense.was} defined by {expression_in_words(plan, outcome.competing)}."
    elif outcome.competing_date:
        text += f" A competing event {tense.was} dated by {plan.home_of(outcome.competing_date)[1]}."
    return Prose(text)
