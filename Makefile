PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-bounds lint docs kernels data bench

demo: $(VENV)/.installed
	$(BIN)/flowecg run demo -o out

test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(TESTS)

# The tests with every index in a kernel checked. `make test-bounds TESTS=tests/flowecg_qrs` runs some.
test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: test

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	.ci/lint-js

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build

kernels: $(VENV)/.installed
	$(BIN)/python docs/make_kernel_list.py

# `make data DATABASES="mitdb nstdb"` gets some.
data: $(VENV)/.installed-dev
	$(BIN)/python -m training.download $(or $(FLOWECG_DATA),data) $(DATABASES)

# `make bench TOPICS=waves` runs some; `make bench TOPICS=--write` also updates docs/benchmarks/.
bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(TOPICS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
