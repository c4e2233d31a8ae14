# Every target makes the environment it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# The tests start many processes, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-more lint bench faults fuzz translations

run: .venv/.run
	@$(BIN)/postdate run

test: .venv/.test
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m "not more"

# Many of these tests wait for other processes, which leaves room for a third worker.
test-more: .venv/.test
	$(BIN)/pytest -q --numprocesses 3 --dist worksteal -m more

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test .venv/.bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

faults: .venv/.test
	POSTDATE_TEST_FAULTS=long $(BIN)/pytest -q --timeout 3600 tests/faults tests/simulation \
		tests/bot/adapters/whatsapp/test_campaign.py

fuzz: .venv/.test
	POSTDATE_TEST_EXAMPLES=15 POSTDATE_TEST_MUTATIONS=4000 \
		$(BIN)/pytest -q --timeout 3600 tests/bot/http/test_openapi.py tests/fuzz

translations: .venv/.test
	$(BIN)/python -m tests.translations

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Postdate needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[$*]'
	@touch $@
