PYTHON ?= python3
BIN := .venv/bin
# Most of the libraries' modules are never imported, so compiling them all would only waste time.
INSTALL := $(BIN)/python -m pip install --no-compile --disable-pip-version-check \
	--constraint constraints.txt --editable
PRODUCT := .venv/has-product
TOOLS := .venv/has-tools
# A BACnet client that shares no code with ours, for the tests. Without npm, its test skips.
BACNET_CLIENT := .venv/node_modules/@bacnet-js/client

.PHONY: demo test quick lint install clean

demo: $(PRODUCT)
	$(BIN)/cefctl demo

test: $(TOOLS) $(BACNET_CLIENT)
	$(BIN)/pytest -n auto --maxprocesses 4

quick: lint
	$(BIN)/pytest -n auto --maxprocesses 4 -q -m "not slow"

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(TOOLS) $(BACNET_CLIENT)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cefctl needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(PRODUCT): pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cefctl and its libraries into .venv. This happens once."
	$(INSTALL) .
	@touch $@

$(TOOLS): pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cefctl and its test tools into .venv. This happens once."
	$(INSTALL) '.[dev]'
	@touch $(PRODUCT) $@

$(BACNET_CLIENT): | $(BIN)/python
	-npm install --prefix .venv --no-save --no-package-lock --ignore-scripts --no-audit --no-fund \
		@bacnet-js/client@3.3.2

clean:
	rm -rf .venv build dist cefctl-demo
