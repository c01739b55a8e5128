PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo install test lint

demo: $(READY)
	$(BIN)/stopray sweep sweeps/quick.toml

install: $(READY)

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
