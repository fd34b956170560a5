PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
JOBS ?= auto
VENV := .venv
BIN := $(VENV)/bin
KERNELS := sklearn_twosample/_kernels
PAPERS := aslan_zech august biswas_ghosh hamiltonian_runs marginal_cvm

# Two processes with several BLAS threads each would only get in each other's way.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: build demo lint test doc quick-benchmarks peers wheel-check floors newest versions sanitize clean

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet "pip>=25.1"

$(VENV)/.built: pyproject.toml setup.py $(wildcard $(KERNELS)/*.p[xy][ix] $(KERNELS)/*.h) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.built
	$(BIN)/pip install --quiet --group dev
	touch $@

build: $(VENV)/.built

demo: build
	$(BIN)/pip install --quiet --group demo
	$(BIN)/python doc/examples/plot_six_tests.py
	@mkdir -p build
	@printf '\nA report on breast tumours, from doc/examples/plot_tumours.py:\n\n'
	@$(BIN)/python -c "import runpy; runpy.run_path('doc/examples/plot_tumours.py')['report'].write_html('build/report.html')"
	@printf '\nThe full report is in %s\n' "$(CURDIR)/build/report.html"

lint: build $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint $(KERNELS)/*.pyx $(KERNELS)/*.pxi
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: lint
	$(ONE_THREAD) $(BIN)/pytest --quiet --numprocesses $(JOBS) --maxprocesses 4

doc: build $(VENV)/.tools
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going doc doc/_build

doc/report.png: doc/examples/plot_drift.py $(VENV)/.tools
	mkdir -p build
	MPLBACKEND=agg $(BIN)/python -c "import runpy; runpy.run_path('$<')['report'].write_html('build/report.html')"
	chromium --headless --no-sandbox --hide-scrollbars --window-size=1000,900 --screenshot=$@ build/report.html

quick-benchmarks: $(addprefix quick-,$(addprefix papers.,$(PAPERS)) omnibus omnibus_weights level landmarks designs design_grid covariates covariates_cost intervals bundles thresholds tails sentences local monitor change_points)

quick-%: build $(VENV)/.tools
	$(ONE_THREAD) $(BIN)/python -m benchmarks.$* --quick > /dev/null

peers: build $(VENV)/.tools
	$(BIN)/pip install --quiet --group peers

# The README's example, from a wheel that was built from the sdist.
wheel-check: $(VENV)/.tools
	rm -rf build/wheel-check
	$(BIN)/python -m build --outdir build/wheel-check > /dev/null
	$(PYTHON) -m venv build/wheel-check/venv
	build/wheel-check/venv/bin/pip install --quiet build/wheel-check/*.whl pandas
	cd build/wheel-check && venv/bin/python -m doctest -o NORMALIZE_WHITESPACE ../../README.rst

# The whole suite on the oldest dependencies that pyproject.toml allows, and on the newest.
versions: floors newest

floors: PINS = $$($(PYTHON) .ci/floors.py)
# The test helpers of scikit-learn 1.6.0 need this, once array-api-compat is installed.
floors: export SCIPY_ARRAY_API = 1
newest: PYTHON = $(NEWEST_PYTHON)
floors newest:
	rm -rf build/$@ && mkdir -p build/$@/source
	cp -r pyproject.toml setup.py README.rst sklearn_twosample build/$@/source
	$(PYTHON) -m venv build/$@/venv
	build/$@/venv/bin/pip install --quiet "pip>=25.1"
	build/$@/venv/bin/pip install --quiet --group test build/$@/source $(PINS)
	cd build/$@ && $(ONE_THREAD) venv/bin/pytest --quiet --numprocesses $(JOBS) $(CURDIR)/tests

# The kernels' tests under AddressSanitizer and UBSan, on a build of their own (GCC).
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv
SANITIZED_TESTS := kernels statistics pairwise graphs ranks design/test_bundles.py combined/test_omnibus.py
sanitize: build $(VENV)/.tools
	rm -rf build/sanitize && mkdir -p build/sanitize/source
	cp -r pyproject.toml setup.py README.rst sklearn_twosample build/sanitize/source
	CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/pip install --quiet --no-deps \
		--target build/sanitize/site build/sanitize/source
	cd build/sanitize/site && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc $(CURDIR)/$(BIN)/python -m pytest \
		--quiet --capture=sys $(addprefix $(CURDIR)/tests/,$(SANITIZED_TESTS))

clean:
	rm -rf $(VENV) build dist *.egg-info $(KERNELS)/*.so doc/_build doc/auto_examples doc/generated
