PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# pip does not compile an editable install, and every party would do it anew where caching is off.
COMPILE := $(BIN)/python -m compileall -q tieline agents coordinator protocol

.PHONY: run test test-docker test-upgrade lint bench pins

run: $(VENV)/.installed
	$(BIN)/tieline run paper-case-2

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test-docker: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/docker/test_*.py

test-upgrade: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/upgrade/test_*.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.compare $(ARGS)

pins: $(VENV)/.installed-dev
	{ head -n 1 constraints.txt; $(BIN)/python -m pip freeze --exclude-editable; } > constraints.new
	mv constraints.new constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(COMPILE)
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	$(COMPILE)
	touch $@
