# Each target installs what it needs into .venv. See docs/contributing.md.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
INSTALLED_FROM := pyproject.toml tools/wheel_hook.py $(wildcard launch/*.py launch/*/*) \
	$(wildcard src/nnrep_msgs/CMakeLists.txt src/nnrep_msgs/*/*)
# QUICK=1 makes a benchmark short.
BENCH_FLAGS := $(if $(QUICK),--quick)

.PHONY: demo test lint mutants parameters bench bench-verifier bench-regions bench-ros

demo: $(VENV)/.ros
	$(BIN)/nnrep demo

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal $(PYTEST_FLAGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

mutants parameters: $(VENV)/.dev
	$(BIN)/python -m tools.$@

bench: $(VENV)/.dev
	$(BIN)/python -m bench $(BENCH_FLAGS)

bench-regions bench-ros: bench-%: $(VENV)/.dev
	$(BIN)/python -m bench.$* $(BENCH_FLAGS)

bench-verifier: $(VENV)/.dev
	$(PIP) maraboupy==2.0.0
	$(BIN)/python -m bench.verifier --marabou $(BENCH_FLAGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.ros: $(INSTALLED_FROM) | $(BIN)/python
	@echo "Installing nnrep and ROS 2 into $(VENV); the first time takes a few minutes."
	$(PIP) --editable '.[ros]'
	@touch $@

$(VENV)/.dev: $(INSTALLED_FROM) | $(BIN)/python
	$(PIP) torch==2.13.0
	$(PIP) --editable '.[ros,dev]'
	@touch $@ $(VENV)/.ros
