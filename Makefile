PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --constraint constraints.txt
LOWEST ?= .venv-lowest
TESTS ?= --numprocesses 2 --dist loadfile

.PHONY: run test test-lowest lint reproduce

run: .venv/installed
	$(BIN)/srgm run configs/quickstart.yaml

test: lint
	$(BIN)/pytest $(TESTS)

# The tests, with each dependency at the lower bound that pyproject.toml gives it.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce: .venv/installed
	$(BIN)/python -m experiments.reproduce

$(BIN)/python $(LOWEST)/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(@:/bin/python=)

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed

# torch keeps its pin in constraints.txt, since its older releases come with gigabytes of CUDA.
$(LOWEST)/installed: pyproject.toml constraints.txt | $(LOWEST)/bin/python
	sed -En '/"(torch|hatchling)/d; s/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' $< > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python $(INSTALL) --constraint $(LOWEST)/bounds.txt --editable ".[dev]"
	touch $@
