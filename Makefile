# Every target sets up its own virtual environment; PYTHON must be 3.11 to 3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NEWEST_PYTHON := 3.13

# Two workers share the cores, so idle BLAS and OpenMP threads must sleep rather than spin.
# Cached bytecode spares each worker and subprocess seconds.
pytest = OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive PYTHONDONTWRITEBYTECODE= \
	$(1)/bin/python -m pytest --numprocesses 2 --dist worksteal

.PHONY: demo test test-quick test-h5ad test-cluster test-floors test-newest lint docs
.PHONY: bench accuracy maps combinations

demo: $(VENV)/.installed  ## Map cells and place new ones; compare six methods on three data sets
	$(BIN)/alpframe task=embed data=simulated_cells data.log_counts=true data.pca=20 task.root=0 \
		hydra.run.dir=outputs/demo/map
	$(BIN)/alpframe task=predict model=outputs/demo/map data=simulated_cells data.n_samples=200 \
		seed=1 hydra.run.dir=outputs/demo/placed
	$(BIN)/alpframe -m data=diabetes,sine,swiss_roll data.n_samples=1000 seed=0,1,2 \
		extender=lp,alp,alp_plus,cvlp,nystrom,nn task.figures=false hydra.sweep.dir=outputs/demo/study
	@echo "Look at outputs/demo/placed/map.png and outputs/demo/study/comparison.html"

test: $(VENV)/.installed-dev  ## Run the tests
	$(call pytest,$(VENV)) $(PYTEST_ARGS)

test-quick:  ## Run all but the slow tests
	$(MAKE) test PYTEST_ARGS='-m "not slow" $(PYTEST_ARGS)'

test-h5ad: .venv-h5ad/.installed  ## Run the tests that need anndata
	$(call pytest,.venv-h5ad) -m anndata tests $(PYTEST_ARGS)

test-cluster: $(VENV)/.installed-dev  ## Run sweeps on a real Slurm and PostgreSQL (needs root)
	tests/cluster/with_cluster.sh $(BIN)/python -m pytest tests/cluster $(PYTEST_ARGS)

# Every lower bound in pyproject.toml becomes a pin. The oldest versions need Python 3.11.
test-floors:  ## Run the quick tests, and MLflow's, on the oldest versions that are allowed
	$(PYTHON) -m venv --clear .venv-floors
	grep -oE '"[A-Za-z][A-Za-z0-9-]*>=[0-9.]+' pyproject.toml | tr -d '"' | sed 's/>=/==/' \
		| grep -v '^setuptools' > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet --constraint .venv-floors/floors.txt \
		--editable ".[h5ad,test]"
	$(call pytest,.venv-floors) -m "not slow" tests
	.venv-floors/bin/python -m pytest tests/tracking

test-newest:  ## Run the quick tests on the newest Python and libraries; a deprecation is an error
	@$(PYTHON) --version | grep -qF ' $(NEWEST_PYTHON).' \
		|| { echo "Name the newest Python: make $@ PYTHON=python$(NEWEST_PYTHON)" >&2; exit 1; }
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/python -m pip install --quiet --disable-pip-version-check \
		--editable ".[h5ad,test]"
	$(call pytest,.venv-newest) -m "not slow" --deprecations-as-errors alpframe tests \
		$(PYTEST_ARGS)

lint: $(VENV)/.installed-dev  ## Check style, imports and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The variable hides the theme's notice about its successor, Zensical.
docs: $(VENV)/.installed-docs  ## Build the site; a broken link is an error
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html"

bench: .venv-bench/.installed  ## Measure speed and memory beside the peers
	.venv-bench/bin/python -m experiments.bench

accuracy: .venv-bench/.installed  ## Measure accuracy beside default CatBoost, ridge and PLS
	.venv-bench/bin/python -m experiments.accuracy
	.venv-bench/bin/python -m experiments.gaps

maps: .venv-bench/.installed  ## Measure clusters, maps and placed rows beside the peers
	.venv-bench/bin/python -m experiments.maps

combinations: .venv-h5ad/.installed  ## Run every kernel, extender and embedder on every real table
	.venv-h5ad/bin/python -m experiments.combinations

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py alpframe/version.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml setup.py alpframe/version.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@ $(VENV)/.installed $(if $(filter dev,$*),$(VENV)/.installed-docs)

# On Python 3.11 anndata holds pandas below 3, so whatever needs it gets an environment of its own.
.venv-h5ad/.installed: EXTRAS := h5ad,test
.venv-bench/.installed: EXTRAS := bench
.venv-h5ad/.installed .venv-bench/.installed: pyproject.toml setup.py alpframe/version.py
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[$(EXTRAS)]"
	touch $@
