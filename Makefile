# Needs only Python 3.11 or newer and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
# One more than two cores, since browser tests often wait.
JOBS ?= 3
BIN := $(VENV)/bin

.PHONY: run test lint docs bench screenshots clean

run: $(VENV)/has-run
	$(BIN)/fieldcast serve $(ARGS)

test: $(VENV)/has-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n $(JOBS) --dist worksteal $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs
	$(BIN)/python docs/site/pages.py
	$(BIN)/zensical build --clean --config-file build/zensical.toml

bench: $(VENV)/has-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

screenshots: $(VENV)/has-test
	$(BIN)/python -m tests.browser.screenshots

clean:
	rm -rf $(VENV) build dist .*_cache

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fieldcast needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

# uv is many times faster than pip; pip is the fallback for a mirror that only pip is set up for.
$(VENV)/has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode --editable '$(TARGET)' \
		|| $(BIN)/python -m pip install --editable '$(TARGET)'
	touch $@

TARGET = .$(if $(filter run,$*),,[$*])
