"""Write a first plan, from an example or from the user's data. Nothing is ever overwritten."""

import contextlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sap_pipeline.commands.init.choices import Chooser
from sap_pipeline.errors import DataError, Problem, SapError, suggest
from sap_pipeline.runtime.bundled import bundled

_SAMPLES = re.compile(r"\.\./sample_data/([\w./-]+)")
_PREFACE = """\
# A copy of an example plan, with its simulated data in sample_data/. To make it your own, point `data` at your files,
# edit `design`, `outcomes` and `analyses`, and remove `simulated_data`. `sap check` says what is left to mend.
#
"""
_SECTIONS = {
    "data": "The tables, joined on the participant. File names are relative to this plan.",
    "design": "The columns that identify a row, the arms, and each visit with its time.",
    "outcomes": "What was measured, or is computed from what was.",
    "checks": "What makes the data valid.",
    "exclusions": "Participants removed from everything.",
    "populations": "Sets of participants that an analysis can name.",
    "events": "Intercurrent events.",
    "estimands": "What to do about each intercurrent event.",
    "imputations": "Ways to fill in missing values.",
    "analyses": "The models and comparisons. `&name` marks a set of keys, and `<<: *name` copies them.",
    "report": "What the report shows beside the analyses.",
    "power": "For `sap power`, which needs no data.",
}


def start_from_example(target: Path, example: str) -> list[Path]:
    """The files that were written, the plan first."""
    examples = {path.stem: path for path in sorted(bundled("configs").glob("*.yaml"))}
    if example not in examples:
        raise SapError(Problem("--example", f"There is no example '{example}'.", suggest(example, examples)))
    text = examples[example].read_text(encoding="utf-8")
    data = {
        target.parent / "sample_data" / name: (bundled("sample_data") / name).read_bytes()
        for name in _SAMPLES.findall(text)
    }
    # The examples can share a folder, and a plan can be started again beside its data.
    data = {path: content for path, content in data.items() if not (path.is_file() and path.read_bytes() == content)}
    return _create({target: (_PREFACE + commented(_SAMPLES.sub(r"sample_data/\1", text))).encode()} | data)


def start_from_data(
    target: Path, file: Path, sheet: str | None, dictionary: Path | None, chooser: Chooser
) -> tuple[list[Path], list[str]]:
    """The file that was written, and what the draft is unsure of."""
    _refuse_existing([target])

    from sap_pipeline.commands.init.columns import codes_behind
    from sap_pipeline.commands.init.draft import Draft
    from sap_pipeline.commands.init.survey import survey
    from sap_pipeline.plan.data.tables import DataFile
    from sap_pipeline.reading.files import read_file

    spec = DataFile(file=str(file), sheet=sheet, dictionary=str(dictionary) if dictionary else None)
    try:
        table = read_file(file, spec)
        coded = read_file(file, spec.model_copy(update={"types": {"*": "text"}}))
    except DataError as error:  # there is no plan yet for a fix to refer to
        raise DataError(*(replace(problem, fix=_for_flags(problem.fix)) for problem in error.problems)) from None
    source = {"file": _beside(target, file), "sheet": sheet, "dictionary": dictionary and _beside(target, dictionary)}
    found = survey(table, codes_behind(table, coded), chooser)
    draft = Draft(found, chooser.made, {key: value for key, value in source.items() if value})
    return _create({target: commented(draft.text()).encode()}), draft.doubts()


def _for_flags(fix: str) -> str:
    fix = fix.replace("File names are relative to the plan.", "Check the path.")
    return fix.replace("under 'sheet'", "with --sheet").replace("'dictionary'", "--dictionary")


def _beside(plan: Path, file: Path) -> str:
    """The file's name as the plan must give it."""
    try:
        return Path(os.path.relpath(file.resolve(), plan.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def commented(text: str) -> str:
    """With a line above each section that says what it is for."""
    return re.sub(f"^({'|'.join(_SECTIONS)}):", lambda key: f"# {_SECTIONS[key[1]]}\n{key[0]}", text, flags=re.M)


def _refuse_existing(paths: list[Path]) -> None:
    fix = "Nothing was written. Give another name or folder, as in 'sap init trial/plan.yaml'."
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise SapError(*(Problem(str(path), "This already exists.", fix) for path in taken))


def _create(files: Mapping[Path, bytes]) -> list[Path]:
    """All of the files, or none."""
    _refuse_existing(list(files))
    written: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for made in written:
            with contextlib.suppress(OSError):
                made.unlink()
        raise SapError(Problem(str(path), f"Cannot write this file: {error.strerror}.", "Check the folder.")) from None
    return written
