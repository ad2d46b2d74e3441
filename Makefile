# `make demo` and `make test` set up their own environment in .venv from bare Python and pip.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs

demo: $(VENV)/.installed
	$(BIN)/pl-gev run configs/quickstart.toml

# One BLAS and OpenMP thread for each worker, since the workers already fill the cores.
test: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/tach check

# An example whose output has changed fails the build, and so does any warning of Sphinx's.
docs: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 $(BIN)/python docs/examples.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

# PyTorch is pinned so that pip can take a CPU-only build of it where one is on offer.
$(VENV)/.installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[test]" "torch==2.13.0"
	touch $@ $(VENV)/.installed
