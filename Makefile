# Each target builds .venv if needed, and installs only what it uses. Requires Python 3.11 or later.
PYTHON ?= python3
VENV := .venv
LOWEST := .venv-lowest
NEWEST := .venv-newest
DEMO := pemfc-demo
TEST_EXTRAS := test,mpi,docs,web
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PLUGINS := $(wildcard plugins/*/pyproject.toml)

# The matrices are small, so BLAS threads only compete with the workers.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export MKL_NUM_THREADS := 1

.PHONY: demo test test-slow test-lowest test-newest test-page docs lint bench validation
.NOTPARALLEL:
.DELETE_ON_ERROR:
.PRECIOUS: $(VENV)/.extra-%

demo: $(VENV)/.installed
	$(BIN)/pemfc demo --out $(DEMO)

test: $(VENV)/.extra-$(TEST_EXTRAS) $(VENV)/.plugins
	$(BIN)/python -m pytest -n 2 -m "not slow"

# pytest's status 5 says that no test is marked.
test-slow: $(VENV)/.extra-$(TEST_EXTRAS),lint $(VENV)/.plugins
	$(BIN)/python -m pytest -n 2 -m slow || [ $$? -eq 5 ]

# The quick tests, with each dependency at the lower bound that pyproject.toml declares.
test-lowest: $(LOWEST)/constraints.txt
	PIP_CONSTRAINT=$(abspath $<) $(MAKE) test VENV=$(LOWEST)

# The page's tests and the demo, on the newest Python of this machine with the newest libraries.
# The environment is made afresh, with no extra that could bring a package which the page forgot to declare.
test-newest:
	rm -rf $(NEWEST)
	$(MAKE) test-page demo VENV=$(NEWEST) PYTHON="$$($(PYTHON) .ci/newest_python.py)" DEMO=$(NEWEST)/demo

test-page: $(VENV)/.extra-test,web
	$(BIN)/python -m pytest tests/web

docs: $(VENV)/.extra-docs
	$(BIN)/python -m sphinx -W --keep-going -b html docs docs/_build/html

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.extra-bench,mpi
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/headline.py

validation: $(VENV)/.plugins
	$(BIN)/python benchmarks/validation.py
	$(BIN)/python benchmarks/headline.py

$(LOWEST)/constraints.txt: pyproject.toml .ci/lower_bounds.py
	@mkdir -p $(@D)
	$(PYTHON) .ci/lower_bounds.py > $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/.installed

$(VENV)/.plugins: $(PLUGINS) | $(VENV)/.installed
	$(if $(PLUGINS),$(INSTALL) $(addprefix --editable ,$(dir $(PLUGINS))))
	@touch $@
