"""Small power plans."""

from sap_pipeline.commands.power.checkpoint import Checkpoint
from sap_pipeline.commands.power.simulation import simulate, simulator_of
from sap_pipeline.loader import load_plan
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

GROWTH = {"method": "linear_mixed", "outcome": "y", "fixed": "time * arm", "random": {"participant": "1 + time"}}
FINAL = {"method": "summary_measure", "outcome": "y"}
TRUTH = {"intercept": 30, "slope": -0.2, "sd_intercept": 4, "sd_slope": 0.2, "sd_residual": 2, "participants": 40}
BINARY, COUNT, ORDINAL = ({"type": kind, "better": "lower"} for kind in ("binary", "count", "ordinal"))
SURVIVAL = {"type": "time_to_event", "time": "months", "event": "died == 1", "better": "higher"}


def power_plan(folder, analysis=GROWTH, truth=TRUTH, grid=None, replicates=200, **sections):
    """A plan whose calculation is called `sim`."""
    grid = grid or {}
    sim = {"method": "simulation", "analysis": "main", "replicates": replicates, "truth": truth, "grid": grid}
    return write_plan(folder, **{"data": {}, "analyses": {"main": analysis}, "power": {"sim": sim}} | sections)


def simulated(folder, *arguments, workers=None, **keys):
    """The findings, without a report."""
    plan = load_plan(power_plan(folder, *arguments, **keys))
    return simulate(plan, "sim", plan.power["sim"], workers or Workers(1), Checkpoint(folder / "out"))


def simulator_and_world(folder, *arguments, **keys):
    plan = load_plan(power_plan(folder, *arguments, **keys))
    simulator = simulator_of(plan, "sim", plan.power["sim"])
    return simulator, simulator.world(plan.power["sim"].truth)
