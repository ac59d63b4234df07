PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOOPS = $(wildcard tnet/core/contraction/c/*)

# Many tests start a Python of their own, and each would compile SciPy afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint asan cross docs

demo: $(VENV)/base
	$(BIN)/tnet demo

# The tests are many and small, so one process a core beats threads inside each.
test: $(VENV)/development
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHON=$(abspath $(BIN))/python bash .ci/typecheck

asan: $(VENV)/development
	PYTHON=$(abspath $(BIN))/python bash .ci/asan

cross: $(VENV)/development
	PYTHON=$(abspath $(BIN))/python bash .ci/cross

docs: $(VENV)/development
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/base: pyproject.toml $(LOOPS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# uv installs this many packages in a fraction of pip's time; pip takes over where it cannot.
$(VENV)/development: pyproject.toml $(LOOPS) | $(BIN)/python
	($(BIN)/python -m pip install -q uv && $(BIN)/uv pip install -q --python $(BIN)/python -e ".[test,lint]") \
		|| $(BIN)/python -m pip install -q -e ".[test,lint]"
	touch $@
