# Every target sets up what it needs in $(VENV), at the versions pinned in constraints/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PINS := constraints/$(shell $(PYTHON) -c 'import sys; print("py311" if sys.version_info < (3, 12) else "py312")').txt
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q

.PHONY: demo app test test-pymc notebooks lint docs examples package stanc benchmarks calibration pins

demo: $(VENV)/.with-nothing
	@$(BIN)/darkbayes check newton-g --report out/newton-g.html

app: $(VENV)/.with-app
	@$(BIN)/darkbayes app

test: $(VENV)/.with-test
	$(PYTEST) -n 2 --dist loadfile

# The tests that touch PyMC or ArviZ, by their names. CI repeats them on the other major versions.
test-pymc: $(VENV)/.with-test
	$(PYTEST) -k "pymc or arviz or given_draws or mcmc_ibf"

notebooks: $(VENV)/.with-notebooks
	$(BIN)/jupyter lab notebooks

lint: $(VENV)/.with-test $(VENV)/.with-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site, for which each notebook is run. NOTEBOOKS=cache runs only those that you have changed.
NOTEBOOKS ?= force
docs: $(VENV)/.with-dev
	PATH="$(abspath $(BIN)):$$PATH" sphinx-build --quiet --fail-on-warning --fresh-env \
		--conf-dir docs/site --define nb_execution_mode=$(NOTEBOOKS) . build/site

# The code in the manual and in the docstrings, and the form in which the notebooks are stored.
examples: $(VENV)/.with-test $(VENV)/.with-dev
	$(PYTEST) --durations 0 --durations-min 10 checks/test_notebooks.py checks/test_manual.py \
		checks/test_docstrings.py

# The wheel and a git URL, each installed and run outside the checkout.
package: $(VENV)/.with-test
	PIP_CONSTRAINT=$(abspath $(PINS)) $(PYTEST) checks/test_package.py

# The official Stan compiler, out of httpstan's wheel, must accept every program that is shipped.
stanc: $(VENV)/.with-test
	$(BIN)/pip download --quiet --no-deps --only-binary :all: --python-version 3.12 \
		--dest $(VENV)/stanc httpstan==4.17.0
	$(PYTEST) checks/test_stan_programs.py

benchmarks: $(VENV)/.with-dev
	for name in check_speed analytic_speed analytic_scale analytic_models batch_speed simulation \
		bridge_accuracy bridge_scale bridge_published; do \
		$(BIN)/python benchmarks/$$name.py || exit; done

calibration: $(VENV)/.with-dev
	$(BIN)/python benchmarks/bridge_calibration.py
	$(BIN)/python benchmarks/bridge_calibration.py --misbehaving --runs 200
	$(BIN)/python benchmarks/bridge_hierarchical.py
	$(BIN)/python benchmarks/check_calibration.py
	$(BIN)/python benchmarks/headline_calibration.py

# Run once with Python 3.11 and once with 3.12, as in: make pins PYTHON=python3.12
pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/pip install --quiet ".[test,dev,notebooks]"
	.venv-pins/bin/pip list --format freeze --exclude darkbayes --exclude pip > $(PINS)
	rm -r .venv-pins

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "darkbayes needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml $(PINS) | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	@$(BIN)/pip install --quiet --compile --constraint $(PINS) --editable "$(patsubst .[nothing],.,.[$*])"
	@$(BIN)/python -m compileall -q src
	@touch $@
