"""Ids, arms, visits and other labels: value labels, and the plan's own spelling."""

import re
from collections.abc import Collection, Mapping

from sap_pipeline.errors import listed
from sap_pipeline.reading.cells import NUMBER, YES_NO, as_measure, as_number, folded
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.wanted import Wanted

_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))[.,]00?")  # 1,000 may be a thousand
_REDCAP_ARM = re.compile(r"(_arm_[0-9]+| \(Arm [0-9]+: .*\))$", re.IGNORECASE)  # _arm_1b is another event


def whole_number(text: str) -> str:
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def drop_decimal_zeros(draft: Draft) -> None:
    """The id 1.0 is the id 1. Leading zeros are part of a label, and stay."""
    if draft.replace({text: whole_number(text) for text in draft.tally()}):
        draft.changes.append("labels such as 1.0 were read as 1 ('types')")


def apply_plan_labels(draft: Draft, labels: Mapping[str, str], wanted: Wanted) -> None:
    readings = {text: labels[code] for text, code in spellings(draft.tally(), labels).items()}
    _question_comparisons(draft, readings, wanted)
    draft.relabelled = draft.replace(readings)


def _recoded(readings: Mapping[str, str]) -> dict[str, float]:
    """For codes that stand for yes and no but are not 1 and 0: the number that each one's label is."""
    numbers = {code: YES_NO.get(label.casefold(), -1.0) for code, label in readings.items()}
    if -1 in numbers.values() or not all(map(NUMBER.fullmatch, numbers)):
        return {}
    return numbers if any(as_number(code) != number for code, number in numbers.items()) else {}


def _question_comparisons(draft: Draft, readings: Mapping[str, str], wanted: Wanted) -> None:
    """Yes is 1 in an expression, so with 1 = No and 2 = Yes, `x == 1` would pick the opposite of the code 1."""
    for code, meant in _recoded(readings).items():
        for equality, number in sorted(wanted.compared.get(draft.name, ())):
            own = as_number(code)
            if (own == number) != (meant == number) or (not equality and (own > number) != (meant > number)):
                complaint = f"is the code for {readings[code]}, so a comparison with {number:g} has two readings."
                _question(draft, code, complaint, f'Compare with the label, as in {draft.name} == "{readings[code]}".')


def _question(draft: Draft, code: str, complaint: str, fix: str) -> None:
    draft.question(next(cell for cell, text in draft.text.items() if text == code), complaint, fix)


def apply_file_labels(draft: Draft, wanted: Wanted, declared: str | None) -> None:
    """Value labels replace codes where the plan speaks of the labels, or the column can only be a category."""
    labels, codes, name = draft.raw.labels, draft.tally(), draft.name
    if not labels or not codes or name == wanted.participant or declared in ("number", "date", "text"):
        return
    readings = {code: labels.get(code, code) for code in codes}
    if known := wanted.labels.get(name):
        by_label, by_code = len(spellings(readings.values(), known)), len(spellings(codes, known))
        as_labels = by_label > by_code or not (by_code or any(map(NUMBER.fullmatch, known)))
    elif name in wanted.binary:
        as_labels = all(label.casefold() in YES_NO for label in readings.values())
    elif draft.type == "number" or (name in wanted.compared and not declared):
        as_labels = False
        if draft.type is None and name in wanted.summed and (recoded := _recoded(readings)):
            code = next(code for code, number in recoded.items() if as_number(code) != number)
            fix = f"Under 'types', make '{name}' a category to count yes as 1 and no as 0, or a number for its codes."
            _question(draft, code, f"is the code for {readings[code]}, and the plan computes with it.", fix)
    else:
        as_labels = draft.type == "category" or all(code in labels for code in codes)
    if as_labels and len(set(readings.values())) < len(readings):
        cell = next(
            cell for cell, text in draft.text.items() if list(readings.values()).count(readings.get(text, "")) > 1
        )
        draft.question(cell, "has the same value label as another code.", "Give the labels under 'value_labels'.")
    elif as_labels:
        _question_comparisons(draft, readings, wanted)
        draft.relabelled = draft.replace(readings)
        draft.type = "category"
        draft.changes.append("the file's value labels were read in place of the codes ('types')")
    elif name in wanted.uses or name in wanted.keys:
        draft.changes.append("the codes were read, and not the file's value labels ('types')")


def spell_as_planned(draft: Draft, known: Collection[str], is_visit: bool) -> None:
    found = spellings(draft.tally(), known, is_visit)
    if changed := {text: label for text, label in found.items() if text != label}:
        draft.replace(changed)
        pairs = listed(f"'{text}' as '{label}'" for text, label in changed.items())
        draft.changes.append(f"labels were read in the plan's spelling ('types'): {pairs}")


def spellings(texts: Collection[str], known: Collection[str], is_visit: bool = False) -> dict[str, str]:
    """The label in `known` that each text stands for, where there is just one."""
    by_fold: dict[str, list[str]] = {}
    for label in known:
        by_fold.setdefault(folded(label), []).append(label)
    answers = {YES_NO.get(label.casefold()): label for label in known}
    yes_or_no = len(known) == 2 and set(answers) == {0, 1}

    def meant(text: str) -> str | None:
        if text in known:
            return text
        forms = [text, whole[1] if (whole := _WHOLE.fullmatch(text)) else text.replace(",", ".")]
        for form in forms + ([_REDCAP_ARM.sub("", text)] if is_visit else []):
            if len(near := by_fold.get(folded(form), [])) == 1:
                return near[0]
        return answers.get(as_measure(text)) if yes_or_no else None

    return {text: found for text in texts if (found := meant(text)) is not None}


def read_true_and_false(draft: Draft) -> None:
    """R's T and F. An F without a T is more likely female."""
    texts = draft.tally()
    if len(texts) <= 4 and {text.upper() for text in texts} == {"T", "F"}:
        draft.replace({text: "TRUE" if text.upper() == "T" else "FALSE" for text in texts})
        draft.changes.append("T and F were read as true and false ('types')")
