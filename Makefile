PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
# Trust the system's certificates, as pip does, so that installs work behind a company proxy.
export UV_SYSTEM_CERTS ?= true

.PHONY: demo test setup lint docs lock bench

demo: setup
	@$(BIN)/spareflow run data/example

test: setup
	$(BIN)/pytest --numprocesses 2 --dist loadfile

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

docs: setup
	$(BIN)/python -m spareflow.settings.reference > docs/settings.md
	$(BIN)/python -m spareflow.exports.dictionary

lock:
	$(UV) pip compile --quiet pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--generate-hashes --no-header --no-annotate --output-file requirements.lock
