PYTHON ?= python3
BIN := .venv/bin
INSTALL = $(BIN)/pip install --quiet $(INSTALL_FLAGS)
INSTALL_COMPILER = install --quiet $(INSTALL_FLAGS) --constraint requirements-dev.txt pip Cython setuptools
FIRST := $(shell date +%s)
CHECKED := build/checked
FLOORS := build/floors
# Python's own allocator would hide small objects from the sanitizer, and frees little at exit.
# To hand memory back, ASan reads the clock under its lock, and a simulated crash at that reading would deadlock.
SANITIZED = PYTHONPATH=$(CHECKED)/lib PYTHONMALLOC=malloc UBSAN_OPTIONS=print_stacktrace=1 \
	ASAN_OPTIONS=detect_leaks=0:allocator_release_to_os_interval_ms=-1 \
	LD_PRELOAD=$(shell $(CC) -print-file-name=libasan.so)
# More than there are cores, since many tests wait on other processes.
WORKERS ?= 3
ENGINE ?= docker
IMAGE ?= tradex:dev
OFFLINE_FLAGS := --network none --build-arg PIP_NO_INDEX=1 \
	--build-arg BASE=localhost/tradex-base:local --build-arg BUILD_BASE=localhost/tradex-build-base:local

.PHONY: run test build compile install lint bench soak fuzz check-web check-fix check-floors check-release image check-image check-cluster monitoring clean

# The exchange imports a small part of its dependencies, and Python byte-compiles that part as it does.
run: export PYTHONDONTWRITEBYTECODE :=
run: export INSTALL_FLAGS := --no-compile
run: build  ## Start an exchange with simulated traders
	$(BIN)/tradex up --demo

test: install  ## Run every test
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

build: .venv/compiler  ## Set up .venv and compile what changed, side by side
	@$(MAKE) --no-print-directory --silent --jobs 2 compile .venv/installed

compile: .venv/compiler
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -m compileall -q libs services

install: .venv/tools  ## The same, with the tools for tests and lint

lint: install  ## Check style, types and imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install  ## Measure against the yardsticks; ARGS names the benchmarks to run
	$(BIN)/python -m bench $(ARGS)

soak: install  ## Run the crash simulation on many new seeds
	$(BIN)/python -m tests.simulation --first $(FIRST) --seeds $(or $(SEEDS),5000)
	$(BIN)/python -m tests.simulation.pair --first $(FIRST) --seeds $(or $(SEEDS),5000)
	$(BIN)/python -m tests.money --first $(FIRST) --seeds $(or $(SEEDS),1000)

fuzz: .venv/tools  ## Fuzz the parsers and simulate crashes, on a separate build with bounds checks and sanitizers
	TRADEX_CHECKED_BUILD=1 $(BIN)/python setup.py --quiet build --build-lib $(CHECKED)/lib --build-temp $(CHECKED)/temp
	$(SANITIZED) $(BIN)/python -m tests.fuzz --first $(FIRST) --seeds $(or $(SEEDS),200) $(ARGS)
	$(SANITIZED) $(BIN)/python -m tests.simulation --first $(FIRST) --seeds $(or $(SEEDS),200)

# The wheel reuses the compiled modules, which is sound because none is built against a dependency.
check-floors: install  ## Install the package with each dependency at its lowest stated version, and run its main job
	rm -rf $(FLOORS)
	$(BIN)/python -m venv $(FLOORS)
	$(BIN)/python -m tests.floors.pins > $(FLOORS)/pins.txt
	$(BIN)/pip wheel --quiet --no-build-isolation --no-deps --wheel-dir $(FLOORS) .
	$(FLOORS)/bin/pip install --quiet --only-binary :all: --requirement $(FLOORS)/pins.txt $(FLOORS)/*.whl
	$(FLOORS)/bin/python -m tests.floors.job

check-web: install  ## Hold the tutorial's competition in Chromium, and try the HTTP API with schemathesis
	$(BIN)/pytest tests/web/check_competition.py tests/web/check_openapi.py $(ARGS)

check-fix: install  ## Follow the Nasdaq hour with QuickFIX in each version
	$(BIN)/pytest tests/fix/check_nasdaq.py $(ARGS)

check-release: install  ## Build the first release, let it trade and be killed, and start this one on its directory
	$(BIN)/python -m tools.releases
	$(BIN)/pytest tests/formats/check_release.py $(ARGS)

image:  ## Build the container image; ENGINE=podman and OFFLINE=1 are in docs/deployment.md
	$(if $(OFFLINE),docker/prepare-offline $(ENGINE))
	$(ENGINE) build $(if $(OFFLINE),$(OFFLINE_FLAGS)) --file docker/Dockerfile --tag $(IMAGE) .

check-image: install image  ## Run the manifests' containers for real, trade through them and kill some
	ENGINE=$(ENGINE) IMAGE=$(IMAGE) $(BIN)/pytest tests/deploy/check_image.py $(ARGS)

check-cluster: install $(if $(PREBUILT),,image)  ## Follow docs/deployment.md on a throw-away Kubernetes; PREBUILT=1 takes IMAGE as it is
	ENGINE=$(ENGINE) IMAGE=$(IMAGE) $(BIN)/pytest --override-ini 'python_files=check_*.py' --verbose tests/cluster $(ARGS)

monitoring: install  ## Write the dashboards and the PrometheusRule again
	$(BIN)/python -m deploy.generate

clean:  ## Remove everything that was built
	rm -rf .venv build dist
	find libs services \( -name '*.so' -o -name records.pxd -o -name layout.pxd \) -delete

.venv/tools: requirements.txt requirements-dev.txt | build
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dev.txt
	touch $@

.venv/installed: .venv/compiler pyproject.toml requirements.txt
	$(INSTALL) -r requirements.txt
	TRADEX_SKIP_BUILD=1 $(INSTALL) --quiet --no-build-isolation --no-deps --editable .
	touch $@

# ensurepip takes seconds, so it runs only where Python has no pip that can fill another environment.
.venv/compiler: requirements-dev.txt
	$(PYTHON) -m venv --without-pip .venv
	@$(PYTHON) -m pip --python $(BIN)/python $(INSTALL_COMPILER) 2>/dev/null \
		|| { $(BIN)/python -m ensurepip --default-pip >/dev/null && $(BIN)/pip $(INSTALL_COMPILER); }
	@echo "Compiling. The first build takes about a minute."
	@touch $@
