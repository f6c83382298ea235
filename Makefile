PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_TO_RUN := .venv/.installed-to-run
# pip compiles only what it copies, and an editable install copies nothing.
COMPILE := $(BIN)/python -m compileall -q hrlab datamodules
export DATA

.PHONY: install run test lint docs

install: $(INSTALLED)

$(INSTALLED_TO_RUN): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable .
	$(COMPILE)
	touch $@

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable ".[dev]"
	$(COMPILE)
	touch $@ $(INSTALLED_TO_RUN)

run: $(INSTALLED_TO_RUN)
	$(BIN)/hrlab run $(if $(DATA),"$$DATA") $(ARGS)

test: $(INSTALLED)
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(INSTALLED)
	$(BIN)/python -m docs.tools.generate
	$(BIN)/mkdocs build --strict
