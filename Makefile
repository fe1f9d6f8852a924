PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run run-distributed test test-api test-faults fuzz lint format client check-install bench bench-sweep bench-services bench-growth bench-reports bench-exports bench-uploads bench-simulation bench-desks constraints

run: $(READY)  ## The demo market; options go in ARGS
	$(BIN)/seem demo $(ARGS)

run-distributed: $(READY)  ## The same on Kafka and PostgreSQL, with a process for each service
	$(BIN)/seem demo --distributed $(ARGS)

test: $(READY)  ## Every test; ARGS goes to pytest, such as ARGS=tests/intake
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -q -rfEs -p tests.progress --durations 10 \
	  --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

test-api: $(READY)  ## The generated requests of `test`, many more of them
	SEEM_TEST_EXAMPLES=100 $(BIN)/pytest -q tests/access/test_generated_requests.py

test-faults: $(READY)  ## 1,000 faults under order load; ARGS=--short for CI's run, ARGS=--flood for the flood
	$(BIN)/python -m tests.faults $(ARGS)

fuzz: $(READY)  ## The spreadsheet reader, for five minutes; ARGS goes to libFuzzer, such as ARGS=-max_total_time=60
	$(BIN)/pip install --quiet atheris
	$(BIN)/python -m tests.uploads.fuzz -artifact_prefix=tests/uploads/crashes/ $(ARGS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(READY)
	$(BIN)/ruff format
	$(BIN)/ruff check --fix --quiet

client: $(READY)  ## The Python client's generated files, after a route has changed
	$(BIN)/python -m tools.generate_client

check-install:  ## The built wheel, installed and run outside the checkout
	PYTHON=$(PYTHON) bash .ci/check-install

bench: $(READY)  ## The auction, certificates, the cost of reasons, and the engine: on seeded books, or on the folders CASES and HARD
	@status=0; for each in auction certificates "reasons $(CASES)" "clearing $(CASES) $(ARGS)" "hard $(HARD)"; do \
	  $(BIN)/python -m benchmarks.$$each || status=1; \
	done; exit $$status

bench-sweep: $(READY)  ## The engine alone, on many seeded books
	$(BIN)/python -m benchmarks.sweep $(ARGS)

bench-services: $(READY)  ## Intake, gate to result, and memory, on Kafka and PostgreSQL
	$(BIN)/python -m benchmarks.services $(ARGS)

bench-growth: $(READY)  ## A gate's work with a year stored and with a day, and the year's size; ARGS="--days 30" for a short run
	$(BIN)/python -m benchmarks.growth $(ARGS)

bench-reports: $(READY)  ## Reports with one month stored and with ten, on both databases; ARGS="--days 3" for a short run
	$(BIN)/python -m benchmarks.reports $(ARGS)

bench-exports: $(READY)  ## A month's workbook, against the first release; ARGS="--days 3" for a short run
	$(BIN)/python -m benchmarks.exports $(ARGS)

bench-uploads: $(READY)  ## The spreadsheet reader, on files below, at and past its limit
	$(BIN)/python -m benchmarks.uploads

bench-simulation: $(READY)  ## A simulated month's time, memory and figures; ARGS="--load FILE" for real demand
	$(BIN)/python -m benchmarks.simulation $(ARGS)

bench-desks: $(READY)  ## The CPU that 50 open trading desks take, against one
	$(BIN)/python -m benchmarks.desks $(ARGS)

constraints:  ## Pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seem needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q libs services sandbox cli
	touch $@
