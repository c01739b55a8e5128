PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo install test test-slow test-cluster lint

demo: $(READY)
	$(BIN)/stopray sweep sweeps/quick.toml

install: $(READY)

test: $(READY)
	$(BIN)/pytest -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -m slow

# Needs root and the system packages in .ci/run. The wheels are fetched while there is a network.
test-cluster: $(READY)
	$(BIN)/pip wheel --quiet --constraint constraints.txt --wheel-dir build/wheels \
		. "ray[client,default]" hatchling editables
	tests/cluster/run $(BIN)/pytest tests/cluster

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
