PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# pip does not compile an editable install, and every party would do it anew where caching is off.
COMPILE := $(BIN)/python -m compileall -q tieline agents coordinator protocol
# The oldest versions have no wheels for newer Pythons, so this should be a 3.11.
LOWEST_PYTHON ?= $(PYTHON)
LOWEST := .venv-lowest
# Something of every dependency: files, units, workbooks, the wire, HTTP, MQTT, and a run from `init` to `verify`.
LOWEST_TESTS := tests/protocol/documents tests/protocol/messages/test_codec.py \
	tests/agent/series/test_layouts.py tests/tieline/cli/test_without_posix.py \
	tests/agent/interface/test_http.py tests/agent/interface/test_mqtt.py \
	tests/tieline/report/test_outage.py tests/tieline/studies/test_getting_started.py

.PHONY: run test test-slow test-docker test-upgrade test-lowest lint bench pins

run: $(VENV)/.installed
	$(BIN)/tieline run paper-case-2

# Three workers suit two cores, since many tests wait on timers.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m "not slow" --numprocesses 3 --dist loadfile

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m slow --numprocesses 2 --dist loadfile

test-docker: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/docker/test_*.py

test-upgrade: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/upgrade/test_*.py

test-lowest:
	$(LOWEST_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt \
		--editable . hypothesis jsonschema pytest xlsxwriter
	$(LOWEST)/bin/python -m pytest $(LOWEST_TESTS) -k 'not test_the_example'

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
