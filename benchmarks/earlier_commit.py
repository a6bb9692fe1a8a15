"""`python -m benchmarks.earlier_commit COMMIT` times that commit's example plans, by its own code and by today's."""

import argparse
import compileall
import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.earlier_commit")
    parser.add_argument("commit")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, in turn; the median counts")
    options = parser.parse_args()
    archive = subprocess.run(["git", "archive", options.commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        earlier = Path(scratch, "source")
        files.extractall(earlier, filter="data")
        checkouts = {Path(scratch, "earlier"): earlier, Path(scratch, "today"): ROOT}  # by the folder that each writes
        for checkout in checkouts.values():
            compileall.compile_dir(checkout / "sap_pipeline", quiet=1)  # as an installed package is
        print("| Plan | Earlier, s | Today, s | Ratio | Files written |\n| --- | ---: | ---: | ---: | ---: |")
        for plan in sorted((earlier / "configs").glob("*.yaml")):
            turns = [[seconds_to_run(plan, *each) for each in checkouts.items()] for _ in range(options.repeats)]
            before, now = map(median, zip(*turns, strict=True))
            written_before, written_now = map(kinds_of_file, checkouts)
            if fewer := written_before - written_now:
                sys.exit(f"{plan.stem}: today's run writes fewer files: {dict(fewer)}")
            written = f"{written_before.total()} and {written_now.total()}"
            print(f"| {plan.stem} | {before:.1f} | {now:.1f} | {before / now:.1f}x | {written} |", flush=True)


def seconds_to_run(plan: Path, out: Path, checkout: Path) -> float:
    """Nothing watches the run, since a watcher would take time from one that uses every core."""
    shutil.rmtree(out, ignore_errors=True)
    command, started = [sys.executable, "-m", "sap_pipeline", "run", plan, "--out", out], time.perf_counter()
    run = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"sap failed in {checkout}:\n{run.stderr[-2000:]}")
    return time.perf_counter() - started


def kinds_of_file(out: Path) -> Counter[str]:
    """By folder and suffix, since figures and tables are numbered by their place in the report."""
    return Counter(f"{path.parent.relative_to(out)}/*{path.suffix}" for path in out.rglob("*") if path.is_file())


if __name__ == "__main__":
    main()
