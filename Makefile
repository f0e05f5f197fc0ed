# Needs Python 3.11 or later and a C compiler. Everything else is installed under this folder.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
KERNELS := $(wildcard bioseq_cli/*/*/kernels)
CYTHON := $(wildcard $(KERNELS:=/*.pyx) $(KERNELS:=/*.pxd))
COMPILED := $(CYTHON) $(wildcard $(KERNELS:=/*.h)) setup.py

.PHONY: demo test lint bench fuzz sanitize man install-check wheel clean

demo: $(VENV)/.installed
	@PATH="$(CURDIR)/$(BIN):$$PATH" bash tools/demo.sh

# A test skips without its peer or its data set, and the summary names them (docs/benchmarks.md).
# TEST_FLAGS goes to pytest, as in: make test TEST_FLAGS=--forbid-skips
test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup -rfEs $(TEST_FLAGS)

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

# Large inputs are read from the folder BSQ_DATA.
# BENCH picks some of the benchmarks, as in: make bench BENCH="startup align"
bench: $(VENV)/.installed
	-bash benchmarks/install_peers.sh
	-$(PIP) anjl distributed hmmlearn parasail pyfamsa pyopal pywfa
	@$(BIN)/python -m compileall -q bioseq_cli  # as a plain install does
	OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks $(BENCH)

# 200,000 mutated inputs, in two processes.
fuzz: $(VENV)/.developing
	tools/sanitized.sh
	printf '%s\n' 0 100000 | xargs -P 2 -I FIRST tools/sanitized.sh -m tests.fuzz FIRST 100000

# The tests of the kernels, under AddressSanitizer and UBSan.
sanitize: $(VENV)/.developing
	tools/sanitized.sh
	tools/sanitized.sh -m pytest --numprocesses 2 --capture sys tests/core tests/formats

man: $(VENV)/.installed
	$(BIN)/python -m tools.man_pages

install-check:
	PYTHON=$(PYTHON) bash tools/install_check.sh

# A wheel that needs no compiler, and no library beyond those of manylinux.
wheel: | $(BIN)/python
	$(PIP) auditwheel build patchelf
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl

clean:
	rm -rf $(VENV) build dist *.egg-info $(KERNELS:=/*.so)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(COMPILED) | $(BIN)/python
	@echo "Installing bsq into $(VENV); compiling takes a minute or two."
	$(PIP) --editable ".[plot]"
	@touch $@

$(VENV)/.developing: pyproject.toml $(COMPILED) | $(BIN)/python
	@echo "Installing bsq and its development tools into $(VENV)."
	$(PIP) --editable ".[dev,plot]"
	@touch $@ $(VENV)/.installed
