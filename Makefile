# `make` builds every report, and `make help` lists the rest.
PYTHON ?= python3
VENV ?= .venv
FLOORS ?= .venv-floors
UV ?= uv

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
TESTING := $(VENV)/.testing
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --no-deps
OUTLETFIT := $(BIN)/python -m outletfit
PYTEST := -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile
# On every core, and without the libraries' own tests, this is far quicker than pip's way.
PRECOMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib
PACKAGE := research/outletfit

# Every script directly in experiments/ is a study. The comparison leads the index.
SCRIPTS := $(sort $(basename $(notdir $(wildcard experiments/*.py))))
STUDIES := $(filter comparison,$(SCRIPTS)) $(filter-out comparison,$(SCRIPTS))

# Every folder in experiments/problems/ has a report too, if make can write its name in a rule.
UNSAFE := [ -,:-@[-^`{-~[:cntrl:]]
folders = $(shell cd experiments/problems 2>/dev/null && ls -d -- */ 2>/dev/null | LC_ALL=C grep $(1) '$(UNSAFE)')
PROBLEMS := $(sort $(patsubst %/,%,$(call folders,-v)))
ifneq ($(call folders),)
$(warning Skipped in experiments/problems: $(call folders) Name a folder with letters, digits, - and _)
endif
# A script that reads the folder of its own name writes that report. Any other script keeps its name.
CLASHING := $(filter $(SCRIPTS),$(PROBLEMS))
UNREAD := $(foreach name,$(CLASHING),$(if $(shell grep -F problems/$(name) experiments/$(name).py),,$(name)))
CONTESTS := $(filter-out $(CLASHING),$(PROBLEMS)) $(UNREAD:%=%-problem)
folder = experiments/problems/$(if $(filter $(1),$(PROBLEMS)),$(1),$(1:%-problem=%))
builder = $(if $(filter $(1),$(STUDIES)),$(BIN)/python experiments/$(1).py,$(OUTLETFIT) contest report $(call folder,$(1)))

REPORTS := $(STUDIES) $(CONTESTS)
TARGETS := all reports datasets pdf verify test test-quick test-floors wheels lint docs discover rediscover bench pin clean help FORCE
# `make NAME` builds one report, unless the word is taken.
SHORTCUTS := $(filter-out $(TARGETS) Makefile experiments $(wildcard *.*),$(REPORTS))
outputs = reports/$(1)/report.html reports/$(1)/report.md reports/$(1)/results.json

# The matrices are small, and one thread sums them in the same order on every run.
export OPENBLAS_NUM_THREADS := 1

.PHONY: $(TARGETS) $(SHORTCUTS)

all: datasets reports ## Build the exact table and every report that is out of date (the default)

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "outletfit needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) --requirement requirements.txt
	$(PIP) --editable .
	@$(PRECOMPILE) || true
	@touch $@

$(TESTING): requirements-test.txt $(INSTALLED)
	$(PIP) --requirement requirements-test.txt
	@$(PRECOMPILE) || true
	@touch $@

datasets: datasets/exact/standard-grid.csv ## Write exact F on the standard grid

datasets/exact/standard-grid.csv: $(addprefix $(PACKAGE)/,exact/sums.py tables/grids.py cli/table.py) $(INSTALLED)
	$(OUTLETFIT) table --update -o $@

reports: reports/README.md

reports/README.md: $(foreach name,$(REPORTS),$(call outputs,$(name))) experiments $(wildcard experiments/problems) $(PACKAGE)/reporting/templates/index.md.j2
	$(OUTLETFIT) report index $(REPORTS:%=reports/%)

$(SHORTCUTS): %: $(call outputs,%)

# Each run records in .deps the modules, templates and data that it read.
$(call outputs,%): experiments/%.py $(INSTALLED)
	$(call builder,$*) --out reports/$* --depfile reports/$*/.deps

$(call outputs,%): experiments/problems/% $(INSTALLED)
	$(call builder,$*) --out reports/$* --depfile reports/$*/.deps

$(call outputs,%-problem): experiments/problems/% $(INSTALLED)
	$(call builder,$*-problem) --out reports/$*-problem --depfile reports/$*-problem/.deps

-include $(wildcard reports/*/.deps)

pdf: $(REPORTS:%=reports/%/report.pdf) ## Typeset every report as report.pdf

reports/%/report.pdf: reports/%/report.html
	$(OUTLETFIT) report pdf reports/$*

verify: $(REPORTS:%=verify-%) ## Recompute every study, and fail if a stored result has moved

verify-%: FORCE $(INSTALLED)
	$(call builder,$*) --results-only --out build/verify/$*
	$(OUTLETFIT) report verify reports/$* build/verify/$*

test: $(TESTING) ## Run the tests (ARGS=... goes to pytest)
	$(BIN)/python $(PYTEST) $(ARGS)

test-quick: $(TESTING) ## Run a sample of the tests, in under a minute
	$(BIN)/python $(PYTEST) --quick $(ARGS)

# The kernels get a cache of their own, since two versions of numba would overwrite each other's.
test-floors: ## Run the tests with every dependency at its lower bound (needs uv)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(FLOORS)
	$(PYTHON) .ci/floors.py > $(FLOORS)/floors.txt
	$(UV) pip install --quiet --python $(FLOORS) --constraint $(FLOORS)/floors.txt --editable '.[pdf,cluster,sklearn,test]'
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/numba $(FLOORS)/bin/python $(PYTEST) $(ARGS)

wheels: $(INSTALLED) ## Check that the pinned packages have wheels on each platform
	$(BIN)/python .ci/wheels.py $(ARGS)

lint: $(TESTING) ## Run ruff on all code and mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

discover: $(INSTALLED) ## Search each problem that is new or has changed, and rebuild the reports
	$(if $(PROBLEMS),$(OUTLETFIT) contest search $(PROBLEMS:%=experiments/problems/%) $(ARGS))
	$(MAKE) reports

rediscover: $(INSTALLED) ## Repeat all the long searches, F's too (discover-NAME repeats one)
	$(BIN)/python experiments/searches/discover.py
	$(MAKE) discover ARGS="--again $(ARGS)"

discover-%: FORCE $(INSTALLED)
	$(if $(filter $*,$(PROBLEMS)),$(OUTLETFIT) contest search --again experiments/problems/$*,$(BIN)/python experiments/searches/discover.py $*) $(ARGS)
	$(MAKE) reports

$(VENV)/.docs: requirements-docs.txt $(TESTING)
	$(PIP) --requirement requirements-docs.txt
	@touch $@

docs: $(VENV)/.docs ## Build the manual as a searchable site, at build/site/index.html
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	cp build/site/README.html build/site/index.html

$(VENV)/.bench: requirements-bench.txt $(TESTING)
	$(PIP) --requirement requirements-bench.txt
	@touch $@

bench: bench-operon ## Run the search beside Operon (bench-NAME ARGS=... runs any benchmark)

bench-%: FORCE $(VENV)/.bench
	$(BIN)/python experiments/benchmarks/$*.py $(ARGS)

PIN := $(UV) pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate

pin: ## Rewrite the pinned requirements from pyproject.toml (needs uv)
	$(PIN) --extra pdf --output-file requirements.txt
	$(PIN) --extra cluster --extra sklearn --extra test --constraint requirements.txt \
		| grep -vxFf requirements.txt > requirements-test.txt
	$(PIN) --extra bench --constraint requirements.txt --constraint requirements-test.txt \
		| grep -vxF -f requirements.txt -f requirements-test.txt > requirements-bench.txt
	$(PIN) --extra docs --constraint requirements.txt --constraint requirements-test.txt \
		| grep -vxF -f requirements.txt -f requirements-test.txt > requirements-docs.txt

clean: ## Remove what is built but not committed, except the environment
	rm -rf build reports/*/report.html reports/*/report.pdf reports/*/.deps

help: ## Show this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-12s %s\n", $$1, $$2}' Makefile
	@echo "  make NAME         Build one report: $(SHORTCUTS)"
