PYTHON ?= python3
BIN := .venv/bin
# A file's tests share their slow fixtures, so each file stays in one process.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: demo test test-quick lint bench

demo: .venv/installed
	$(BIN)/exobench run quickstart

test: .venv/installed-test
	$(PYTEST)

test-quick: .venv/installed-test
	$(PYTEST) -m "not ray"

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For some parts only: make bench PARTS="planning scaling"
bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(PARTS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Most installed modules are never imported, so bytecode is left until first use, where Python may write it then.
INSTALL = $(BIN)/pip install $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile) --editable

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Ray, MLflow, Optuna and Numba into .venv. This is done once, and takes a few minutes."
	$(INSTALL) .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing exobench[$*] into .venv. This is done once, and takes a few minutes."
	$(INSTALL) '.[$*]'
	touch $@ .venv/installed
