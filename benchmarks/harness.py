"""Time a workload beside its peer. Both sides count CPU seconds on one core."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Ratio:
    workload: str
    peer: str
    ours: float  # seconds for one fit, sample or imputation
    theirs: float


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of a few runs."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


def r_seconds(setup: str, work: str, tables: Mapping[str, pd.DataFrame]) -> float:
    """CPU seconds of the R code `work`, after `setup`."""
    timed = f"{setup}\nused <- system.time({{\n{work}\n}})\ncat('\\n', used[[1]] + used[[2]])"
    return float(r_output(timed, tables).split()[-1])


def r_output(code: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """What the R code prints. Each table is a data frame of that name in R."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        reading = "\n".join(f'{name} <- read.csv("{name}.csv", stringsAsFactors = TRUE)' for name in tables)
        Path(folder, "script.R").write_text(f"{reading}\n{code}\n")
        single = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        done = subprocess.run(["Rscript", "script.R"], cwd=folder, env=single, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"R failed:\n{done.stderr[-2000:]}")
    return done.stdout
