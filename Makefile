PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# A file's tests share their slow fixtures, so each file stays in one process.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: demo test test-quick test-oldest lint bench

demo: $(VENV)/installed
	$(BIN)/exobench run quickstart

test: $(VENV)/installed-test
	$(PYTEST) $(TESTS)

test-quick: $(VENV)/installed-test
	$(PYTEST) -m "not ray"

# The other end of the supported range, in an environment of its own: the oldest Ray and MLflow, on Python 3.13.
# With options: make test-oldest PYTHON=/path/to/python3.13 TESTS=tests/sweeps/execution
test-oldest: PYTHON = python3.13
test-oldest:
	$(MAKE) test VENV=.venv-oldest PYTHON=$(PYTHON) PINS="'ray==2.58.*' 'mlflow==3.16.*'"

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For some parts only: make bench PARTS="planning scaling"
bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(PARTS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Most installed modules are never imported, so bytecode is left until first use, where Python may write it then.
INSTALL = $(BIN)/pip install $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile) --editable

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Ray, MLflow, Optuna and Numba into $(VENV). This is done once, and takes a few minutes."
	$(INSTALL) .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing exobench[$*] into $(VENV). This is done once, and takes a few minutes."
	$(INSTALL) '.[$*]' $(PINS)
	touch $@ $(VENV)/installed
