# Every target sets up its own virtual environment; PYTHON must be 3.11 to 3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick lint bench accuracy maps

demo: $(VENV)/.installed  ## Compare the four extenders on real data
	$(BIN)/alpframe -m data=diabetes extender=lp,alp,nystrom,nn seed=0,1,2

# Two workers share the cores, so idle BLAS and OpenMP threads must sleep rather than spin.
test: $(VENV)/.installed-dev  ## Run the tests
	OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive \
		$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(PYTEST_ARGS)

test-quick:  ## Run all but the slow tests
	$(MAKE) test PYTEST_ARGS='-m "not slow" $(PYTEST_ARGS)'

lint: $(VENV)/.installed-dev  ## Check style, imports and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: $(VENV)/.installed-bench  ## Measure speed and memory beside the peers
	$(BIN)/python -m experiments.bench

accuracy: $(VENV)/.installed-bench  ## Measure accuracy beside tuned baselines
	$(BIN)/python -m experiments.accuracy

maps: $(VENV)/.installed-bench  ## Measure clusters, maps and placed rows beside the peers
	$(BIN)/python -m experiments.maps

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@ $(VENV)/.installed
