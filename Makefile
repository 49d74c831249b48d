PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs bench wheel-check

demo: .venv/.installed
	$(BIN)/marketsim run manhattan-rush --no-optimum --out outputs/demo/run
	$(BIN)/marketsim compare manhattan-rush --replications 10 --out outputs/demo/comparison

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

bench: .venv/.installed-dev
	$(BIN)/python benchmarks/speed.py

wheel-check: .venv/.installed-dev
	$(BIN)/python scripts/check_wheel.py $(PYTHON)
	$(BIN)/python scripts/check_wheel.py $(PYTHON) --lowest

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
