PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo docs lint test

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@

# Both steps carry on where they stopped. Delete runs/demo and results/demo to start over.
demo: install
	$(BIN)/python train.py --config demo --out runs/demo $(if $(wildcard runs/demo/last.ckpt),--resume)
	$(BIN)/python evaluate.py --config demo --out results/demo --quick

# Builds the manual into site/. A broken link or a page that is not in the menu is an error.
docs: install
	$(BIN)/mkdocs build --strict

lint: docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest --numprocesses 2
