# The first Python on the PATH that Hydra supports. Override with: make PYTHON=/path/to/python
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c '$(SUPPORTED)' 2>/dev/null && echo $$p && break; done)
# The Python that check-wheel installs the wheel on: a version for uv to find, or a path.
NEWEST ?= 3.13
BIN := .venv/bin
READY := .venv/.ready

.PHONY: install run test lint check-wheel check-platforms check-oldest pins

run: $(READY)
	$(BIN)/asrexp $(ARGS)

install: $(READY)

test: $(READY)
	$(BIN)/pytest $(ARGS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

check-wheel: $(READY)
	$(BIN)/python scripts/check_wheel.py $(NEWEST)

check-platforms: $(READY)
	$(BIN)/python scripts/check_platforms.py

check-oldest: $(READY)
	$(BIN)/uv venv --quiet --clear --python 3.11 build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct -r pyproject.toml --extra test -e .
	build/oldest/bin/pytest $(ARGS)

pins: $(READY)
	(head -1 constraints.txt; $(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate) > .venv/pins
	mv .venv/pins constraints.txt

$(READY): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "asrexp needs Python 3.11, 3.12 or 3.13: make PYTHON=/path/to/python"; exit 1; }
	@echo "Installing into .venv (a minute or two, once)"
	test -x $(BIN)/pip || $(PYTHON) -m venv --clear .venv # One that uv made has no pip.
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
