PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLANS := $(wildcard configs/*.yaml)

.PHONY: report reports test lint docs sample-data plan-reference calibration benchmark

report: $(VENV)/.installed
	$(BIN)/sap run configs/health_anxiety.yaml

reports: $(VENV)/.installed
	for plan in $(PLANS); do $(BIN)/sap run $$plan || exit 1; done

test: $(VENV)/.developer
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs site
	@echo "Open site/index.html"

sample-data: $(VENV)/.installed
	$(BIN)/python -m sample_data.generate

plan-reference: $(VENV)/.installed
	$(BIN)/python -m docs.plan_reference

calibration: $(VENV)/.installed
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.calibration.generated

benchmark: $(VENV)/.developer
	$(BIN)/python -m benchmarks
	$(BIN)/python -m benchmarks.scale

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.developer: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/.installed
