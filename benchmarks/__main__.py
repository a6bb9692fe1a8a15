"""`python -m benchmarks [WORKLOAD ...]` prints each workload's speed as a ratio to its peer."""

import importlib
import pkgutil
import shutil
import sys

from benchmarks import workloads

if not shutil.which("Rscript"):
    sys.exit("The benchmarks need R. See docs/performance.md for its packages.")
print("| Workload | Peer | sap, ms | Peer, ms | Ratio |\n| --- | --- | ---: | ---: | ---: |")
for name in sys.argv[1:] or [module.name for module in pkgutil.iter_modules(workloads.__path__)]:
    for ratio in importlib.import_module(f"{workloads.__name__}.{name}").measure():
        times = f"{1000 * ratio.ours:.3g} | {1000 * ratio.theirs:,.1f} | {ratio.theirs / ratio.ours:.0f}x"
        print(f"| {ratio.workload} | {ratio.peer} | {times} |", flush=True)
