PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test install lint bench clean

run: install  ## Start an exchange with simulated traders
	$(BIN)/tradex up --demo

test: install  ## Run every test
	$(BIN)/pytest $(ARGS)

install: .venv/installed  ## Set up .venv and compile what changed
	@$(BIN)/python setup.py --quiet build_ext --inplace

lint: .venv/installed  ## Check style, types and imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install  ## Measure against the yardsticks; ARGS names the benchmarks to run
	$(BIN)/python -m bench $(ARGS)

clean:  ## Remove everything that was built
	rm -rf .venv build dist
	find libs services \( -name '*.so' -o -name records.pxd -o -name layout.pxd \) -delete

.venv/installed: pyproject.toml requirements.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dev.txt
	@echo "Compiling. The first build takes a few minutes."
	@$(BIN)/python setup.py --quiet build_ext --inplace
	TRADEX_SKIP_BUILD=1 $(BIN)/pip install --quiet --no-build-isolation --no-deps --editable .
	touch $@
