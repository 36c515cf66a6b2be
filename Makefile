PYTHON ?= $(shell command -v python3.11 || command -v python3)
EXPORT ?= models/export

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt --editable
BENCHMARKS := $(filter-out benchmarks/timing.py,$(sort $(wildcard benchmarks/*.py)))

# DVC's stages call `python`.
export PATH := $(CURDIR)/$(BIN):$(PATH)

use_profile = sed -i.old 's/^profile: [a-z]*/profile: $(1)/' params.yaml && rm params.yaml.old

.PHONY: all test docs bench release pretrained

# Label, train and export, then compare the models and calibrate with the new one.
all: .venv/train.stamp
	$(BIN)/dvc repro
	$(BIN)/sabrnet compare $(EXPORT)
	$(BIN)/sabrnet calibrate examples/heston_quotes.csv --beta 0.5 --engine $(EXPORT)

test: .venv/dev.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# Any warning is an error, so a broken link or anchor fails the build.
docs: .venv/docs.stamp
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs
	@echo "The manual is build/docs/index.html"

bench: .venv/dev.stamp
	@status=0; for file in $(BENCHMARKS); do echo "$$file"; $(BIN)/python $$file || status=1; done; exit $$status

# Train the model that ships. If this is interrupted, run it again: it goes on where it stopped.
release: .venv/train.stamp
	$(call use_profile,release)
	$(BIN)/dvc repro
	$(MAKE) pretrained
	$(call use_profile,quick)

# Make an export the package's own model, once it is known to load and to be the network.
pretrained: .venv/train.stamp
	$(BIN)/python -c "import sabrnet, sys; \
	sys.exit(sabrnet.load('$(EXPORT)').card['learner'] != 'network' and '$(EXPORT) is not the network')"
	rm -rf sabrnet/pretrained.new && cp -R $(EXPORT) sabrnet/pretrained.new
	rm -rf sabrnet/pretrained && mv sabrnet/pretrained.new sabrnet/pretrained

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/train.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train]"
	touch $@

.venv/docs.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[docs]"
	touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train,cluster,dev]"
	touch $@ .venv/train.stamp
