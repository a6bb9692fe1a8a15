"""`python -m benchmarks.earlier_commit COMMIT` times that commit's example plans, by its own code and by today's."""

import argparse
import compileall
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.scale import cost_of

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.earlier_commit")
    parser.add_argument("commit")
    parser.add_argument("--repeats", type=int, default=2, help="runs of each, in turn; the fastest counts")
    options = parser.parse_args()
    archive = subprocess.run(["git", "archive", options.commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        earlier = Path(scratch, "source")
        files.extractall(earlier, filter="data")
        checkouts = {"earlier": earlier, "today": ROOT}
        for checkout in checkouts.values():
            compileall.compile_dir(checkout / "sap_pipeline", quiet=1)  # as an installed package is
        print("| Plan | Earlier, s | Today, s | Ratio |\n| --- | ---: | ---: | ---: |")
        for plan in sorted((earlier / "configs").glob("*.yaml")):
            seconds: dict[str, list[float]] = {name: [] for name in checkouts}
            for _ in range(options.repeats):
                for name, checkout in checkouts.items():
                    out = Path(scratch, name, plan.stem)
                    seconds[name].append(cost_of("run", plan, "--out", out, checkout=checkout).wall)
            before, now = map(min, seconds.values())
            print(f"| {plan.stem} | {before:.1f} | {now:.1f} | {before / now:.1f}x |", flush=True)


if __name__ == "__main__":
    main()
