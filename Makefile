PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
# Trust the system's certificates, as pip does, so that installs work behind a company proxy.
export UV_SYSTEM_CERTS ?= true
# uv installs no bytecode, and without any every start would compile Prefect and pandas again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-odoo setup lint lowest docs lock bench

demo: setup
	@$(BIN)/spareflow run data/example

test: setup
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

test-all: TESTS = -m "not odoo"
test-all: test

test-odoo: setup .venv/odoo/installed
	$(BIN)/pytest -m odoo tests/live_odoo $(TESTS)

.venv/odoo/installed: tests/live_odoo/install.sh tests/live_odoo/requirements.txt .venv/installed
	tests/live_odoo/install.sh .venv/odoo

# The editable install is a tree of links, which uv makes again whenever the sources change.
setup: .venv/installed
	@$(UV) pip install --quiet --python .venv --no-deps --editable .

.venv/installed: requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "$$(grep -o '^uv==[0-9.]*' requirements.lock)"
	$(UV) pip install --quiet --python .venv --requirements requirements.lock
	@touch $@

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package spareflow
	$(BIN)/lint-imports

# These fail with an older pyarrow or XlsxWriter, though the example does not.
BOUND_TESTS := tests/ingest/test_values.py::test_spellings_of_one_day \
	tests/exports/test_workbook.py::test_users_text_stays_text

# Shows that the lower bounds in pyproject.toml are true. A release without a wheel for this Python is passed over.
lowest: .venv/installed
	$(UV) venv --quiet --clear --python .venv .venv/lowest
	$(UV) pip install --quiet --python .venv/lowest --resolution lowest-direct --only-binary :all: \
		--no-binary spareflow '.[dask,odoo,postgres,s3]' $$(grep -oE '^(hypothesis|openpyxl|pytest|xlwt)==[0-9.]*' requirements.lock)
	NUMBA_OPT=0 .venv/lowest/bin/pytest --quiet tests/lowest.py $(BOUND_TESTS)

docs: setup
	$(BIN)/python -m spareflow.settings.reference > docs/settings.md
	$(BIN)/python -m spareflow.exports.dictionary

lock:
	$(UV) pip compile --quiet pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--generate-hashes --no-header --no-annotate --output-file requirements.lock

# The peers need other library versions, so they stay out of the project's environment.
.venv/peers/installed: benchmarks/peers.txt .venv/installed
	$(UV) venv --quiet --clear --python .venv .venv/peers
	$(UV) pip install --quiet --python .venv/peers statsforecast --constraints benchmarks/peers.txt
	$(UV) pip install --quiet --python .venv --target .venv/peers/stockpyl --no-deps \
		stockpyl jsonpickle tabulate tqdm --constraints benchmarks/peers.txt
	@touch $@

# PUBLIC is a folder of other people's data: docs/benchmarks.md says what goes in it.
bench: setup .venv/peers/installed
	for name in hadley_whitin simulator echelons; do PYTHONPATH=.venv/peers/stockpyl $(BIN)/python benchmarks/$$name.py || exit; done
	PYTHONPATH=.venv/peers/stockpyl $(BIN)/python benchmarks/assembled.py .venv/peers/bin/python
	for name in life_fits fleet_ranges fleet_speed schedules availability provisioning other_targets ingest small_run scale \
		interfaces network suppliers; do \
		$(BIN)/python benchmarks/$$name.py || exit; done
	$(MAKE) .venv/odoo/installed && $(BIN)/python benchmarks/odoo.py
ifdef PUBLIC
	$(BIN)/python benchmarks/pair_rules.py $(PUBLIC)/data/online-retail.csv.gz
	$(BIN)/python benchmarks/forecast.py $(PUBLIC)/data/car-parts-monthly.csv $(PUBLIC)/data/raf-spares.xls \
		.venv/peers/bin/python
	$(BIN)/python benchmarks/holdout.py $(PUBLIC)/cases/raf $(PUBLIC)/cases/retail
else
	$(BIN)/python benchmarks/pair_rules.py
	@echo "The forecast and held-out benchmarks need public data: make bench PUBLIC=folder"
endif
