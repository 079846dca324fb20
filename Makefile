# Each target sets up what it needs in .venv. Only Python 3.10 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench

run: .venv/installed-plot
	$(BIN)/adjshock calibrate --out results --overwrite

# JAX is for one test: that automatic differentiation gives our gradient.
test: .venv/installed-dev .venv/installed-jax
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist worksteal

bench: .venv/installed-plot .venv/installed-jax .venv/installed-torch
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.speed.dsmc
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.speed.in_time
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.accuracy
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.channels
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.bodies
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.speed.bodies
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.tensor_accuracy tensor-argon

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed-plot .venv/installed-dev: .venv/installed-%: setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

# Where a peer cannot be installed, whatever needs it is skipped by name.
.venv/installed-jax: | $(BIN)/pip
	-$(BIN)/pip install --quiet jax && touch $@

.venv/installed-torch: | $(BIN)/pip
	-$(BIN)/pip install --quiet torch==2.13.0 && touch $@
