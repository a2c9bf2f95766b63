# Each target makes what it needs, in .venv. Only `test`, `validate` and `reports` need R.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test docs validate deep simulations false-signals assumptions benchmarks claims mutants reports r clean

demo: $(VENV)/.core
	$(BIN)/seqval demo

test: r $(VENV)/.tox
	@bash .ci/install-pdf-tools
	$(BIN)/tox run-parallel --parallel 2 --parallel-no-spinner

docs: $(VENV)/.tox
	$(BIN)/tox run -e docs
	@echo "Open $(CURDIR)/build/site/index.html in a browser."

validate: $(VENV)/.r
	$(BIN)/seqval validate

deep simulations false-signals assumptions benchmarks claims mutants reports: r $(VENV)/.tox
	$(BIN)/tox run -e $@

r:
	@bash .ci/install-r

clean:
	rm -rf $(VENV) .tox build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing seqval in $(VENV)"
	$(PIP) --editable .
	@touch $@

$(VENV)/.r: $(VENV)/.core | r
	$(PIP) --editable '.[r]'
	@touch $@

$(VENV)/.tox: constraints.txt | $(BIN)/python
	$(PIP) tox
	@touch $@
