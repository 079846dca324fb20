# Each target sets up what it needs in .venv. Only Python 3.10 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench

run: .venv/installed-plot
	$(BIN)/adjshock calibrate --out results --overwrite
	$(BIN)/adjshock body --shape capsule --nose-radius 0.22 --half-angle 60 --radius 0.4 \
		--shoulder-radius 0.02 --wall-temperature 1000 --speed 7500 \
		--altitude 90e3,100e3,110e3,120e3,140e3,200e3 --out results/capsule --overwrite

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
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.random_bodies \
		argon_test air_test thin_test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.fine_tuning
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.air_gas
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation.air_bodies
	$(BIN)/python -m benchmarks.validation.body_sweep argon
	$(BIN)/python -m benchmarks.validation.body_sweep air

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
