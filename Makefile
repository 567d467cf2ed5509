# The first Python on the PATH that Hydra supports. Override with: make PYTHON=/path/to/python
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c '$(SUPPORTED)' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
READY := .venv/.ready

.PHONY: install run test lint check-wheel pins

run: $(READY)
	$(BIN)/asrexp $(ARGS)

install: $(READY)

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

check-wheel: $(READY)
	$(BIN)/python scripts/check_wheel.py

pins: $(READY)
	$(BIN)/pip install --upgrade --upgrade-strategy eager -e '.[dev]'
	(head -1 constraints.txt; $(BIN)/pip freeze --exclude-editable) > .venv/pins
	mv .venv/pins constraints.txt

$(READY): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "asrexp needs Python 3.11, 3.12 or 3.13: make PYTHON=/path/to/python"; exit 1; }
	@echo "Installing into .venv (a minute or two, once)"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
