"""What a draft cannot settle, and `sap check` could not say as plainly."""

from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.layout import Layout
from sap_pipeline.commands.init.survey import Survey
from sap_pipeline.commands.init.yaml_text import written
from sap_pipeline.errors import counted

_UNSUPPORTED = "Crossover and within-person trials are not supported, as every method takes the arms as unpaired."


def cautions(survey: Survey) -> list[str]:
    layout, found = survey.layout, []
    sequences = [own for own in (layout.arm, *layout.rest) if own and own.says(words.SEQUENCE) and len(own.values) <= 6]
    if layout.arm and layout.is_crossover:
        found.append(f"UNSUPPORTED: people have more than one value of '{layout.arm.header}'. {_UNSUPPORTED}")
    elif sequence := next((own for own in sequences if len(own.values) > 1 and not layout.varies(own)), None):
        found.append(f"Caution: '{sequence.header}' may be a sequence of treatments. {_UNSUPPORTED}")
    elif layout.is_long and not layout.visit:
        found.append(
            "Caution: people have several rows, and no column looks like a planned visit. Name one with --visit, "
            "make visits from dates or days with 'windows', or pick rows with 'keep_rows'."
        )
    if layout.arm is None:
        found.append("Caution: no column looks like the arm. Name it with --arm, or add its table under 'data'.")
    if rules := survey.settings.get("keep_rows"):
        found.append(f"Caution: the draft reads only the rows with {written(rules)}.")
    if people := without_arm(layout):
        found.append(f"Caution: the draft leaves out {counted(people, 'participant')} with no arm.")
    if not layout.cluster:
        units = (own for own in layout.rest if own.says(words.CLUSTER) and not own.says(words.PERHAPS_ARM))
        found += [
            f"Caution: people share a value of '{unit.header}', and the draft takes them as independent (--cluster)."
            for unit in units
            if 2 < len(unit.values) < len(set(layout.people)) and not layout.varies(unit)
        ]
    return found


def without_arm(layout: Layout) -> int:
    return len(set(filter(None, layout.people))) - len(layout.arm.by(layout.people)) if layout.arm else 0
