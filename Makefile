PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: advice test lint wheel bench

advice: $(VENV)/installed
	$(BIN)/capjax advise barents

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel:
	rm -rf dist
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .
	.ci/installed "$(CURDIR)"/dist/*.whl

bench: $(VENV)/installed-bench
	$(BIN)/python -m bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
