"""The `sap` command. It parses and prints, and nothing more.

Each command imports what it needs, and the plan first, so that help and plan errors do not wait for NumPy.
"""

import io
import math
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sap_pipeline.errors import SapError, counted, listed
from sap_pipeline.runtime.own_process import tune_process

if TYPE_CHECKING:
    from sap_pipeline.plan.model import Plan
    from sap_pipeline.results.results import Results
    from sap_pipeline.runtime.workers import Workers

FAILED, WRONG_INPUT, UNEXPECTED, INTERRUPTED = 1, 2, 70, 130  # 70 is EX_SOFTWARE of sysexits.h
_EXAMPLES = ("health_anxiety", "social_anxiety", "cardiac_anxiety", "blended_cbt", "relapse_prevention")
_PATH = click.Path(path_type=Path)

_plan = click.argument("plan_file", metavar="[PLAN]", type=_PATH, default="plan.yaml")
_jobs = click.option("--jobs", type=click.IntRange(min=1), help="Cores to use. By default all, where that pays.")
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Send the work, and the data, to this Dask scheduler.")
_pdf = click.option("--pdf", is_flag=True, help="Also write a PDF.")
_docx = click.option("--docx", is_flag=True, help="Also write a Word document.")


def _out(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option("--out", type=_PATH, metavar="FOLDER", help=f"Output folder. By default {default}.")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **options: Any) -> Any:
        # Piped output on Windows has a code page, which may lack a character of an arm's name.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        tune_process()
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SapError as error:
            click.echo(f"{error}\n\nStopped: {counted(len(error.problems), 'problem')} to mend.", err=True)
            sys.exit(WRONG_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            _apologise(error)
            sys.exit(UNEXPECTED)


def _apologise(error: Exception) -> None:
    # The exception's own text can quote data, which a blind run must not show unasked.
    if os.environ.get("SAP_TRACEBACK"):
        traceback.print_exception(error)
    elif isinstance(error, MemoryError):
        click.echo("sap ran out of memory. Try fewer --jobs, imputations or samples.", err=True)
        return
    message = (
        f"sap stopped on an unexpected {type(error).__name__}. This is a fault in sap: please report it to the "
        "maintainers, with the plan and the output of 'sap --version'.\n"
        "To see the details, which may quote your data, set SAP_TRACEBACK=1 and run the command again."
    )
    click.echo(message, err=True)


@click.group(cls=_Commands)
@click.version_option(package_name="sap-pipeline", prog_name="sap")
def main() -> None:
    """Run a randomised trial's statistical analysis plan.

    PLAN is the plan's YAML file, by default plan.yaml. Start with 'sap init'.

    Exit codes: 0 done; 1 an analysis failed, or verified results differ; 2 the plan, the data or the call is wrong;
    70 a fault in sap.
    """


@main.command()
@_plan
@click.option("--example", metavar="NAME", help=f"{listed(_EXAMPLES).replace(' and ', ' or ')}; by default the first.")
@click.option("--data", "file", type=_PATH, metavar="FILE", help="Draft the plan from your data file instead.")
@click.option("--sheet", metavar="NAME", help="With --data: the workbook's sheet.")
@click.option("--dictionary", type=_PATH, metavar="FILE", help="With --data: the export's REDCap data dictionary.")
@click.option("--arm", metavar="COLUMN", help="The randomised arm.")
@click.option("--control", metavar="ARM", help="The arm that the others are compared with.")
@click.option("--outcome", metavar="COLUMN", help="The primary outcome, or an ADaM parameter.")
@click.option("--event", metavar="STATUS", help="For a time to an event: the status that is the event.")
@click.option("--participant", metavar="COLUMN", help="The participant's id, or none.")
@click.option("--visit", metavar="COLUMN", help="The visit of each row, or none.")
@click.option("--baseline", metavar="VISIT", help="The visit before treatment, or none.")
@click.option("--cluster", metavar="COLUMN", help="The therapist, school or other cluster, or none.")
def init(
    plan_file: Path,
    example: str | None,
    file: Path | None,
    sheet: str | None,
    dictionary: Path | None,
    **roles: str | None,
) -> None:
    """Write a first plan, from an example or from your data.

    With --data, the flags from --arm on say what the file cannot. At a terminal, sap asks for what stays unclear.
    """
    from sap_pipeline.commands.init.choices import Chooser
    from sap_pipeline.commands.init.start import start_from_data, start_from_example

    stated = {role: value for role, value in roles.items() if value is not None}
    if (example and file) or ((sheet or dictionary or stated) and not file):
        raise click.UsageError("Give either --example, or --data with the flags that describe your file.")
    if plan_file.suffix.lower() not in (".yaml", ".yml"):
        raise click.UsageError("Name the plan to write, as in trial/plan.yaml. A data file goes after --data.")
    if file:
        chooser = Chooser(stated, _ask if _at_terminal() else None)
        written, doubts = start_from_data(plan_file, file, sheet, dictionary, chooser)
        step = "check the lines marked GUESS, then: sap check"
    else:
        written, doubts, step = start_from_example(plan_file, example or _EXAMPLES[0]), [], "sap run"
    _print([*(f"Wrote {path}" for path in written), *doubts, f"Next: {step} {plan_file}"])


def _at_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask(question: str, candidates: Sequence[str], default: str) -> str:
    _print([f"{question} Candidates: {listed(candidates)}."])
    return str(click.prompt("  Answer", default=default))


@main.command()
@_plan
def check(plan_file: Path) -> None:
    """Check the plan and its data without fitting anything."""
    plan = _load(plan_file)
    from sap_pipeline.commands.check import check

    _print(check(plan))


@main.command()
@_plan
@_out("reports/<plan name>-dummy")
@click.option("--participants", type=click.IntRange(20, 20_000), default=200, show_default=True, help="How many.")
@_pdf
@_docx
@_jobs
@_scheduler
def simulate(
    plan_file: Path, out: Path | None, participants: int, pdf: bool, docx: bool, jobs: int | None, scheduler: str | None
) -> None:
    """Make dummy data from the plan, and write its report."""
    plan = _load(plan_file)

    from sap_pipeline.commands.simulate.simulate import simulate
    from sap_pipeline.commands.stored import default_folder
    from sap_pipeline.results.output import formats_of

    out, formats = out or default_folder(plan, "dummy"), formats_of(pdf=pdf, docx=docx)
    with _workers(jobs, scheduler) as workers:
        results = simulate(plan, participants, out, workers, formats)
    _conclude(results, out, formats)


@main.command()
@_plan
@_out("reports/<plan name>/power")
@_jobs
@_scheduler
def power(plan_file: Path, out: Path | None, jobs: int | None, scheduler: str | None) -> None:
    """Work out power and sample size. No data are needed."""
    plan = _load(plan_file)

    from sap_pipeline.commands.power.run import run_power
    from sap_pipeline.commands.stored import default_folder

    out = out or default_folder(plan) / "power"
    with _workers(jobs, scheduler) as workers:
        results = run_power(plan, out, workers)
    _conclude(results, out)


@main.command()
@_plan
@click.option("--amend", "reason", metavar="REASON", help="Lock a changed plan. The earlier lock stays on record.")
def lock(plan_file: Path, reason: str | None) -> None:
    """Record the plan's meaning with a hash and the date."""
    plan = _load(plan_file)

    from sap_pipeline.commands.lock.lock import lock, lock_file, lock_status

    written, standing = lock(plan, reason), lock_status(plan)
    click.echo(f"Locked in {lock_file(plan)}." if written else f"{standing} Nothing was written.")
    click.echo(f"SHA-256 {standing.meaning_sha256}")
    if written:
        click.echo("The date is this computer's. To prove it, deposit the lock with a registry or another third party.")


@main.command()
@_plan
@_out("reports/<plan name>/plan")
@_pdf
@_docx
def document(plan_file: Path, out: Path | None, pdf: bool, docx: bool) -> None:
    """Write the plan as prose, to sign and register. No data are needed."""
    plan = _load(plan_file)

    from sap_pipeline.commands.document import write_document
    from sap_pipeline.commands.stored import default_folder
    from sap_pipeline.results.output import formats_of

    _print(write_document(plan, out or default_folder(plan) / "plan", formats_of(pdf=pdf, docx=docx)))


@main.command()
@_plan
@_out("reports/<plan name>, with -blind added for a blind run")
@click.option("--blind", is_flag=True, help="Allocate the arms at random and give them neutral names.")
@_pdf
@_docx
@_jobs
@_scheduler
def run(
    plan_file: Path, out: Path | None, blind: bool, pdf: bool, docx: bool, jobs: int | None, scheduler: str | None
) -> None:
    """Run the plan on its data and write the report."""
    plan = _load(plan_file)

    with _workers(jobs, scheduler, plan) as workers:
        from sap_pipeline.commands.run import run_plan
        from sap_pipeline.commands.stored import default_folder
        from sap_pipeline.results.output import formats_of

        out, formats = out or default_folder(plan, "blind" if blind else "real"), formats_of(pdf=pdf, docx=docx)
        results = run_plan(plan, workers, out=out, blind=blind, formats=formats)
    _conclude(results, out, formats)


@main.command()
@_plan
@click.option("--against", type=_PATH, help="A results.json, or its folder. By default reports/<plan name>.")
@click.option(
    "--tolerance", type=click.FloatRange(0, 1), default=1e-5, show_default=True, help="Relative difference to allow."
)
@_jobs
@_scheduler
def verify(plan_file: Path, against: Path | None, tolerance: float, jobs: int | None, scheduler: str | None) -> None:
    """Run again and compare with stored results. Writes nothing."""
    if math.isnan(tolerance):
        raise click.BadParameter("nan is not a number.", param_hint="--tolerance")
    plan = _load(plan_file)

    with _workers(jobs, scheduler, plan) as workers:
        from sap_pipeline.commands.verify import verify

        comparison = verify(plan, against, tolerance, workers)
    _print(comparison.lines(tolerance))
    if not comparison.agrees:
        sys.exit(FAILED)


@main.command()
def schema() -> None:
    """Print the plan's JSON Schema, for editors."""
    import json

    from sap_pipeline.commands.schema import plan_schema

    click.echo(json.dumps(plan_schema(), indent=1))


def _load(path: Path) -> "Plan":
    from sap_pipeline.loader import load_plan

    return load_plan(path)


@contextmanager
def _workers(jobs: int | None, scheduler: str | None, plan: "Plan | None" = None) -> Iterator["Workers"]:
    """With their progress in the terminal. For a `plan` that is about to run, they import while this process does."""
    from sap_pipeline.runtime.terminal import TerminalProgress
    from sap_pipeline.runtime.workers import Workers
    from sap_pipeline.stages.head_start import give_head_start

    with TerminalProgress() as progress:
        workers = Workers(jobs, scheduler, progress)
        if plan is not None:
            give_head_start(plan, workers)
        yield workers


def _print(lines: Iterable[str]) -> None:
    click.echo("\n".join(lines))


def _conclude(results: "Results", out: Path, formats: Iterable[str] = ()) -> None:
    if (standing := results.prespecification) and standing.locks:
        click.echo("\n  ".join(map(str, (standing, *standing.deviations))), err=True)
    for notice in results.findings.notices:
        if notice.level == "attention":
            about = ", ".join(filter(None, (notice.analysis, notice.outcome)))
            click.echo(f"Note{f' ({about})' if about else ''}: {notice.message}", err=True)
    for record in results.failures:
        about = ", ".join(filter(None, (record.analysis, record.outcome)))
        rows = [row for listing in results.findings.listings for row in listing.rows if row[2] == record.failure]
        who = listed(dict.fromkeys(f"{person} at {visit}" if visit else person for person, visit, _ in rows))
        click.echo(f"Failed ({about}): {record.failure}" + (f" This concerns {who}." if who else ""), err=True)
    _print(f"Report: {out / f'report.{each}'}" for each in ("html", *formats))
    if results.failures:
        sys.exit(FAILED)
