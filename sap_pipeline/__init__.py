"""Run a randomised trial's statistical analysis plan. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING, Any

from sap_pipeline.errors import DataError, PlanError, SapError

if TYPE_CHECKING:
    from sap_pipeline.api import run
    from sap_pipeline.loader import load_plan
    from sap_pipeline.results.results import Results

__all__ = ["DataError", "PlanError", "Results", "SapError", "load_plan", "run"]
_HOMES = {"run": "api", "load_plan": "loader", "Results": "results.results"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sap --help` does not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module 'sap_pipeline' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sap_pipeline.{_HOMES[name]}"), name)
