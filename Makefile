# Every target sets up its own virtual environment; PYTHON must be 3.11 to 3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-cluster test-floors lint docs bench accuracy maps combinations

demo: $(VENV)/.installed  ## Map cells and place new ones; compare five methods on three data sets
	$(BIN)/alpframe task=embed data=simulated_cells data.log_counts=true data.pca=20 task.root=0 \
		hydra.run.dir=outputs/demo/map
	$(BIN)/alpframe task=predict model=outputs/demo/map data=simulated_cells data.n_samples=200 \
		seed=1 hydra.run.dir=outputs/demo/placed
	$(BIN)/alpframe -m data=diabetes,sine,swiss_roll data.n_samples=1000 seed=0,1,2 \
		extender=lp,alp,cvlp,nystrom,nn task.figures=false hydra.sweep.dir=outputs/demo/study
	@echo "Look at outputs/demo/placed/map.png and outputs/demo/study/comparison.html"

# Two workers share the cores, so idle BLAS and OpenMP threads must sleep rather than spin.
# Cached bytecode spares each worker and subprocess seconds.
test: $(VENV)/.installed-dev  ## Run the tests
	OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive PYTHONDONTWRITEBYTECODE= \
		$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(PYTEST_ARGS)

test-quick:  ## Run all but the slow tests
	$(MAKE) test PYTEST_ARGS='-m "not slow" $(PYTEST_ARGS)'

test-cluster: $(VENV)/.installed-dev  ## Run sweeps on a real Slurm and PostgreSQL (needs root)
	tests/cluster/with_cluster.sh $(BIN)/python -m pytest tests/cluster $(PYTEST_ARGS)

# Every lower bound in pyproject.toml becomes a pin. The oldest versions need Python 3.11.
test-floors:  ## Run the quick tests, and MLflow's, on the oldest versions that are allowed
	$(PYTHON) -m venv --clear .venv-floors
	grep -oE '"[A-Za-z][A-Za-z0-9-]*>=[0-9.]+' pyproject.toml | tr -d '"' | sed 's/>=/==/' \
		| grep -v '^setuptools' > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet --constraint .venv-floors/floors.txt \
		--editable ".[h5ad,joblib,netcdf,optuna,slurm]" \
		build hypothesis ipykernel nbclient nbformat pytest pytest-xdist
	.venv-floors/bin/python -m pytest --numprocesses 2 -m "not slow" \
		--ignore tests/cli/test_browser.py tests
	.venv-floors/bin/python -m pytest tests/tracking

lint: $(VENV)/.installed-dev  ## Check style, imports and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The variable hides the theme's notice about its successor, Zensical.
docs: $(VENV)/.installed-docs  ## Build the site; a broken link is an error
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html"

bench: $(VENV)/.installed-bench  ## Measure speed and memory beside the peers
	$(BIN)/python -m experiments.bench

accuracy: $(VENV)/.installed-bench  ## Measure accuracy beside default CatBoost, ridge and PLS
	$(BIN)/python -m experiments.accuracy

maps: $(VENV)/.installed-bench  ## Measure clusters, maps and placed rows beside the peers
	$(BIN)/python -m experiments.maps

combinations: $(VENV)/.installed  ## Run every kernel, extender and embedder on every real table
	$(BIN)/python -m experiments.combinations

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py alpframe/version.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml setup.py alpframe/version.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@ $(VENV)/.installed $(if $(filter dev,$*),$(VENV)/.installed-docs)
