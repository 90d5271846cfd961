PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
QUICK_REPLICATIONS ?= 300
RUNS := runs
STUDIES := $(notdir $(wildcard results/*))

.PHONY: quick paper figures docs test test-slow test-cluster test-arm test-windows lint bench

## All 12 tables and 6 figures at reduced replications, in runs/quick/*/report
quick: $(READY)
	for study in lag_sweep lag_selectors; do \
		$(BIN)/simstudy run $$study replications=$(QUICK_REPLICATIONS) resampling_risk=0.001 \
			decisions_only=true --out $(RUNS)/quick/$$study && \
		$(BIN)/simstudy report $(RUNS)/quick/$$study || exit; \
	done

## The same at the paper's full scale, in runs/*/report. Repeat it to resume
paper: $(READY)
	for study in lag_sweep lag_selectors; do \
		$(BIN)/simstudy run $$study decisions_only=true && \
		$(BIN)/simstudy report runs/$$study || exit; \
	done

## Rebuild figures/ from the committed cubes in results/, laid out as configs/study/ says today
figures: $(STUDIES:%=figures-%)
figures-%: $(READY)
	rm -rf figures/$*
	$(BIN)/simstudy report results/$* --layout $* --out figures/$*

## The manual as a site, in site/. A broken link is an error
docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

test: $(READY)
	$(PYTEST) -m 'not slow and not cluster and not arm and not windows'

## The rest, some of which need pdflatex and Chromium
test-slow: $(READY)
	$(PYTEST) -m 'slow and not cluster and not arm and not windows'

## Needs root on Debian: installs and starts real HTCondor, Slurm and Apptainer
test-cluster: $(READY)
	tests/clusters/real/run.sh "$(abspath $(BIN)/python)"

## Needs root on Debian: compares the records of an emulated ARM with this x86-64's. Not in CI
test-arm: $(READY)
	tests/arm/run.sh "$(abspath $(BIN)/python)"

## Needs root on Debian: runs Windows' Python under Wine, and compares it with Linux. Not in CI
test-windows: $(READY)
	tests/windows/run.sh "$(abspath $(BIN)/python)"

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
	$(BIN)/python -m compileall -q simstudy
	touch $@
