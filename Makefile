PYTHON ?= python3
BIN := .venv/bin
# Python compiles the few modules that are used when it first imports them. It must be let keep
# them, which many container images forbid, or every process would take a second longer to start.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

.PHONY: run test test-services lint benchmark

run: .venv/.installed
	$(BIN)/furlscope $(ARGS)

# Many tests wait for another process, so there is one more worker than a small machine has cores.
test: .venv/.installed-dev
	$(BIN)/python -m pytest -n 3 $(ARGS)

# What is slow or needs Kafka, Spark or nginx, and what the releases in the git history write. Spark has the
# machine to itself, and the rest run side by side.
test-services: .venv/.installed-services
ifdef ARGS
	$(BIN)/python -m pytest -m services $(ARGS)
else
	$(BIN)/python -m pytest -m services tests/analysis/spark
	$(BIN)/python -m pytest -m services -n 3 --ignore=tests/analysis/spark
endif

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# For example: make benchmark NAME=accuracy
NAME ?= speed
benchmark: .venv/.installed-peers
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "furlscope needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt -e .
	@echo "Compiling the kernels, once..."
	@$(BIN)/furlscope count data/web.csv --fraction 0.1 >/dev/null 2>&1 & \
	 $(BIN)/python -c 'import analysis; analysis.scan("data/web.csv")' && wait $$!
	@touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	@touch $@

.venv/.installed-services: .venv/.installed-dev requirements-services.txt
	$(INSTALL) -r requirements-services.txt
	@touch $@

.venv/.installed-peers: .venv/.installed-services benchmarks/requirements.txt
	$(INSTALL) -r benchmarks/requirements.txt
	@touch $@
