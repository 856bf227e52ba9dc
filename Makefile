PYTHON ?= python3
BIN := .venv/bin
FLOORS := .venv/floors

.PHONY: demo test test-floors lint bench clean

demo: .venv/installed
	$(BIN)/latdist matrix sample_cifs -o out

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

# The tests, on the oldest versions that pyproject.toml allows. For example: make test-floors ARGS=tests/reading
test-floors: $(FLOORS)/installed
	$(FLOORS)/bin/pytest -q -n 2 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# For example: make bench ARGS="my_cells.csv --only pairs"
bench: .venv/installed
	$(BIN)/python tests/benchmarks/bench.py $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "latdist needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	$(BIN)/python -m compileall -q latdist_cli
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(BIN)/python -m compileall -q latdist_cli
	touch $@ .venv/installed

$(FLOORS)/installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(FLOORS)
	grep -oE '"[][a-z0-9-]+>=[0-9.]+' pyproject.toml | grep -v setuptools | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(FLOORS)/pins.txt
	$(FLOORS)/bin/python -m pip install -q -c $(FLOORS)/pins.txt -e ".[dev]"
	touch $@
