PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test tour lint docs pictures bench videos models

demo: .venv/.core
	$(BIN)/morphchain demo

test: .venv/.dev
	$(BIN)/python -m compileall -q morphchain  # many tests start Python anew, and it may not cache bytecode itself
	$(BIN)/pytest -n 2 --dist worksteal

tour: | $(BIN)/python
	$(BIN)/python .ci/installs.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/python -m docs.tools.site

pictures: .venv/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m docs.tools.pictures

bench: .venv/.dev
	$(BIN)/python -m benchmarks

videos: .venv/.dev
	$(BIN)/python videos/build.py

models: .venv/.core
	$(BIN)/python models/build.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@ .venv/.core

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/.core .venv/.docs
