# Needs only Python 3.11 to 3.13 and make: uv is installed into .tools, the rest into .venv.
PYTHON ?= python3
UV := .tools/bin/uv

.PHONY: install demo test test-quick lint docs check-wheel check-lowest

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet --disable-pip-version-check "uv>=0.9"

install: $(UV)
	$(UV) sync --frozen --inexact --quiet

demo: install
	@.venv/bin/bikezones demo

test: install
	.venv/bin/pytest -n 2 --dist worksteal

test-quick: install
	.venv/bin/pytest -n 2 --dist worksteal -m "not heavy"

lint: install
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-logo

docs: install
	.venv/bin/python docs/generate_tables.py > docs/tables.md

check-wheel: $(UV)
	UV=$(abspath $(UV)) PYTHON=$(PYTHON) bash .ci/check-wheel

check-lowest: $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) .lowest
	$(UV) pip install --quiet --python .lowest --compile-bytecode --resolution lowest-direct -r pyproject.toml --extra dask
	$(UV) pip install --quiet --python .lowest --reinstall --no-deps .
	$(UV) pip install --quiet --python .lowest --group dev
	.lowest/bin/pytest -n 2 --dist worksteal $(TESTS)
