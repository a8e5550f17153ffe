PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FUZZ_SECONDS ?= 300

.PHONY: demo test lint fuzz check-install

demo: $(VENV)/.has-base
	$(BIN)/hearline demo

# Many tests wait for audio in real time, so three processes are quicker even on two cores.
test: $(VENV)/.has-dev
	$(BIN)/pytest -n 3

lint: $(VENV)/.has-dev $(VENV)/.has-train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p hearline
	$(BIN)/lint-imports

fuzz: $(VENV)/.has-fuzz
	$(BIN)/python -m fuzz --seconds $(FUZZ_SECONDS)

check-install:
	$(PYTHON) .ci/check_install.py $(PYTHONS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else \
		"Hearline needs Python 3.11 to 3.14. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
