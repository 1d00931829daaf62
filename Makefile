# Needs only Python 3.11 or later and make. Everything else is installed into the checkout, from uv.lock.
PYTHON ?= python3
UV ?= $(or $(shell command -v uv 2>/dev/null),.tools/bin/uv)
BIN := .venv/bin

.PHONY: demo test bench lint proto docs install package-check

demo: install
	$(BIN)/hubloop demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile $(PYTEST_OPTIONS)

bench: install
	$(BIN)/python -m tests.benchmarks $(BENCH_OPTIONS)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/python tools/generate_protos.py --check
	$(BIN)/python tools/generate_reference.py --check
	$(BIN)/python tools/generate_manual.py --check

package-check: install
	$(BIN)/python tools/check_package.py $(UV) $(PACKAGE_OPTIONS)

proto: install
	$(BIN)/python tools/generate_protos.py

docs: install
	$(BIN)/python tools/generate_reference.py
	$(BIN)/python tools/generate_manual.py

install: $(filter .tools/%,$(UV))
	$(UV) sync --frozen --inexact --quiet
	$(BIN)/python -m compileall -q shared services

.tools/bin/uv:
	$(PYTHON) tools/fetch_uv.py $@
