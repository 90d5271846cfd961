PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
QUICK_REPLICATIONS ?= 300
STUDIES := $(notdir $(wildcard results/*))

.PHONY: quick paper figures test test-cluster lint bench

## All 12 tables and 6 figures at reduced replications, in runs/quick/*/report
quick: $(READY)
	for study in lag_sweep lag_selectors; do \
		$(BIN)/simstudy run $$study replications=$(QUICK_REPLICATIONS) --out runs/quick/$$study && \
		$(BIN)/simstudy report runs/quick/$$study || exit; \
	done

## The same at the paper's full scale, in runs/*/report. Repeat it to resume
paper: $(READY)
	for study in lag_sweep lag_selectors; do \
		$(BIN)/simstudy run $$study && $(BIN)/simstudy report runs/$$study || exit; \
	done

## Rebuild figures/ from the committed cubes in results/, laid out as configs/study/ says today
figures: $(STUDIES:%=figures-%)
figures-%: $(READY)
	rm -rf figures/$*
	$(BIN)/simstudy report results/$* --layout $* --out figures/$*

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

## Needs root on Debian: installs and starts real HTCondor and Slurm
test-cluster: $(READY)
	tests/cluster/run.sh "$(abspath $(BIN)/python)"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(READY)
	$(BIN)/python -m benchmarks

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
