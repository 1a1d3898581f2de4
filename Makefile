PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo lint test

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@

# Both steps carry on where they stopped. Delete runs/demo and results/demo to start over.
demo: install
	$(BIN)/python train.py --config demo --out runs/demo $(if $(wildcard runs/demo/last.ckpt),--resume)
	$(BIN)/python evaluate.py --config demo --out results/demo --quick

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest --numprocesses 2
