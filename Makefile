PYTHON ?= python3
BIN := .venv/bin
ENVIRONMENT = .venv

GMSH_LIBRARIES := libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 \
	libfontconfig1 libxinerama1 libx11-6 libgomp1
MPI_PACKAGES := libmumps-dev libopenmpi-dev openmpi-bin
# Without them only the phase-field solver fails, and its error names them, so make goes on.
ENSURE_GMSH = $(ENVIRONMENT)/bin/python -c "import gmsh" 2>/dev/null \
	|| .ci/apt-install $(GMSH_LIBRARIES) || true
OVITO_LIBRARIES := libegl1 libgl1 libglib2.0-0 libdbus-1-3 libxkbcommon0 libfontconfig1 libgssapi-krb5-2
QUICK_TESTS = $(ENVIRONMENT)/bin/python -m pytest --numprocesses=2 --dist=loadfile $(TESTS)
UV := $(BIN)/uv

.PHONY: demo paper test test-slow test-oldest test-newest mpi lint docs site-check wheel validation bench

demo: .venv/installed
	$(BIN)/python docs/examples/four_swimmers.py output

paper: .venv/installed
	$(BIN)/python docs/examples/paper.py output/paper

test: .venv/installed-test
	@$(ENSURE_GMSH)
	$(QUICK_TESTS)

test-slow: .venv/installed-test-slow
	@$(ENSURE_GMSH)
	@$(BIN)/python -c "import ovito.io" 2>/dev/null || .ci/apt-install $(OVITO_LIBRARIES)
	$(BIN)/python -m pytest -m slow $(TESTS)

# Each makes its environment anew. NEWEST_PYTHON= names an interpreter that is not found by itself.
test-oldest: INTERPRETER = $(BIN)/python
test-oldest: RESOLUTION = lowest-direct
test-newest: INTERPRETER = $(or $(NEWEST_PYTHON),$(shell .ci/newest-python))
test-newest: RESOLUTION = highest
test-oldest test-newest: ENVIRONMENT = .venv/$@
test-oldest test-newest: $(UV)
	$(UV) venv --clear --python "$(INTERPRETER)" $(ENVIRONMENT)
	$(UV) pip install --python $(ENVIRONMENT) --resolution $(RESOLUTION) --compile-bytecode \
		--editable ".[test]"
	@$(ENSURE_GMSH)
	$(QUICK_TESTS)

mpi: | $(BIN)/python
	@dpkg --status $(MPI_PACKAGES) >/dev/null 2>&1 || .ci/apt-install $(MPI_PACKAGES)
	$(MAKE) .venv/installed-mpi

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/sphinx-build --fail-on-warning --keep-going --fresh-env docs docs/_build/html

site-check: docs
	@command -v chromium >/dev/null || .ci/apt-install chromium
	$(BIN)/python docs/check_site.py

wheel:
	PYTHON=$(PYTHON) .ci/check-wheel

validation: .venv/installed
	@$(ENSURE_GMSH)
	$(BIN)/python -m docs.validate

# `make bench SAVE=before` keeps a run, and `make bench COMPARE=before` fails if any is this much slower.
SLOWER ?= 30%
bench: .venv/installed-bench
	@$(ENSURE_GMSH)
	$(BIN)/python -m pytest benchmarks $(BENCH) $(if $(SAVE),--benchmark-save=$(SAVE)) \
		$(if $(COMPARE),--benchmark-compare='*_$(COMPARE)' --benchmark-compare-fail=min:$(SLOWER))

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(UV): | $(BIN)/python
	$(BIN)/python -m pip install --quiet "uv>=0.8"

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
