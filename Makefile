PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := examples/hospitals_residents

.PHONY: demo test lint install

demo: $(VENV)/.installed
	$(BIN)/llp run hospitals_residents $(DEMO)/residents.csv $(DEMO)/hospitals.csv
	@echo; cat $(DEMO)/constraints.llp; echo
	$(BIN)/llp run hospitals_residents $(DEMO)/residents.csv $(DEMO)/hospitals.csv --with $(DEMO)/constraints.llp

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

install: $(VENV)/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "llpdsl needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# pip does not byte-compile an editable install, and where Python may not either, each run would pay half a second.
$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q llpdsl
	@touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@

$(VENV)/.installed-lint: $(VENV)/.installed-test
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint]'
	@touch $@
