PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ON_NEWEST := tests/kernels/engine tests/kernels/test_engine.py tests/kernels/test_stream.py \
	tests/fitting/test_fitter.py $(wildcard tests/fitting/test_sampl*.py)
PYTEST := pytest -n auto --dist worksteal

# Without bytecode, every process that a test starts would compile capjax again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: advice test test-slow newest lint docs wheel bench

advice: $(VENV)/installed
	$(BIN)/capjax advise barents

test: $(VENV)/installed-test
	$(BIN)/$(PYTEST) -m "not slow"

# The long statistical checks, and whole runs of the commands and of the manual's pages.
test-slow: $(VENV)/installed-test
	$(BIN)/$(PYTEST) -m slow

# The newest JAX may need a newer Python: make newest PYTHON=python3.13
newest: build/newest/installed
	build/newest/bin/$(PYTEST) $(ON_NEWEST)

build/newest/installed: pyproject.toml
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet --editable ".[test]"
	build/newest/bin/python -m pip list 2>/dev/null | grep -E '^(jax|optax) '
	touch $@

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# MkDocs finds ruff, which lays out the signatures, on the PATH.
docs: $(VENV)/installed-docs
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict
	$(BIN)/python -m manual.notebooks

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
