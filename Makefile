PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo docs lint test

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@

# Trains a specialist on the example simulator, and compares it on fresh tasks.
# Both steps carry on where they stopped.
# Delete runs/demo-lamps and results/demo-lamps to start over.
LAMPS := examples/lamps.py:prior
MINUTES ?= 2
demo: install
	$(BIN)/pabbo train --config specialise --tasks.prior $(LAMPS) --minutes $(MINUTES) \
		--out runs/demo-lamps --resume
	$(BIN)/pabbo evaluate --problems lamps=$(LAMPS) --person ordinary --budget 10 --seeds 30 \
		--methods specialist=runs/demo-lamps/policy.safetensors,pabbo,prior-bayes \
		--baselines pabbo --out results/demo-lamps --quick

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
