PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
NOTEBOOKS := $(sort $(wildcard notebooks/*.ipynb)) $(sort $(wildcard book/*.ipynb))
# Two workers keep both cores busy, so BLAS has none to spare.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
PYTEST := -m pytest -q -n 2 --dist loadgroup --nbval --nbval-current-env

.PHONY: book setup test lint pdf refresh browser-test mutants test-threads test-oldest bench lock clean

book: $(READY)
	$(BIN)/cfmimo book --out _build

setup: $(READY)

$(READY): requirements.txt pyproject.toml hatch_build.py
	$(PYTHON) make_venv.py
	@touch $@

test: $(READY)
	$(ONE_THREAD) $(BIN)/python $(PYTEST) tests $(NOTEBOOKS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pdf: $(READY)
	$(BIN)/cfmimo book --pdf --out _build

refresh: $(READY)
	$(BIN)/python tests/tools/refresh.py $(ARGS)

_build/html/index.html: $(shell find book notebooks cfmimo_lite -type f ! -name '*.pyc' ! -path '*/.*') _config.yml _toc.yml | $(READY)
	$(MAKE) book

browser-test: _build/html/index.html
	$(BIN)/python tests/tools/chromium.py
	$(BIN)/python -m pytest -q -n 2 -m browser tests/book/test_browser.py

mutants: $(READY)
	$(BIN)/python tests/tools/mutants.py $(ARGS)

# `make test` compares the same outputs on one thread.
test-threads: $(READY)
	OPENBLAS_NUM_THREADS=2 OMP_NUM_THREADS=2 $(BIN)/python $(PYTEST) --dist loadscope $(NOTEBOOKS)

# The planted errors and the installs do not depend on these versions, so they are left out.
test-oldest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python _build/oldest
	$(BIN)/uv pip install --quiet --compile-bytecode --python _build/oldest \
		--editable '.[book,dask,test]' $$($(BIN)/python tests/tools/floors.py)
	$(ONE_THREAD) _build/oldest/bin/python $(PYTEST) tests $(NOTEBOOKS) \
		--ignore tests/book --ignore tests/test_packaging.py

bench: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py $(ARGS)

LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: $(READY)
	$(LOCK) --extra book --extra dask --extra test --extra dev -o requirements.txt
	echo cvxpy | $(subst pyproject.toml,-,$(LOCK)) -c requirements.txt -o benchmarks/requirements.txt

clean:
	rm -rf _build
