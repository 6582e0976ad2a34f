# Each target makes the virtual environment and installs what it lacks.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The recipes have an environment of their own, since RLlib holds Gymnasium back.
RECIPES_VENV ?= .venv-recipes
RECIPES ?= $(wildcard examples/*_with_*.py)

# The PyTorch release behind the figures in docs/. One that the environment already has is kept.
# For the small CPU build on Linux: make demo TORCH_INDEX=https://download.pytorch.org/whl/cpu
TORCH ?= torch==2.13.0
TORCH_INDEX ?=

# Tests and benchmarks start many processes. Without bytecode, each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test pytest lint docs bench record record-live-1 recipes compatibility

demo: $(VENV)/.agents
	$(BIN)/clarq benchmark paper-a --agents ppo --seeds 2 --steps 200000 --out results/demo
	$(BIN)/clarq benchmark --live --agents ppo --seeds 2 --steps 250000 --out results/demo-live

test: lint pytest

# For a part of them: make pytest TESTS=tests/env
pytest: $(VENV)/.dev
	$(BIN)/pytest --numprocesses auto --dist loadgroup $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# How well the agents learn, and then every speed beside its target.
bench: $(VENV)/.dev
	$(BIN)/pytest --numprocesses auto -m learning
	$(BIN)/python benchmarks/run.py

# Builds the manual into site/. A broken link or a public name without a docstring fails it.
docs: $(VENV)/.docs
	$(BIN)/python .ci/prepare_docs.py
	$(BIN)/zensical build --clean --strict

# The results that the package ships for the suites.
TEXTBOOK := textbook=examples/textbook_agent.py:train
AGENTS_clarq-1 ?= model-based,ppo,dqn,log-q,maskable-ppo,sac,$(TEXTBOOK)
AGENTS_clarq-2 ?= model-based,ppo,log-q,sac,$(TEXTBOOK)
AGENTS_live-1 ?= ppo,predictor
RECORDED := agents/clarq_agents/_sweeps/recorded
record: record-clarq-2 record-clarq-1 record-live-1
record-%: $(VENV)/.agents
	set -e; for reward in nines sampled; do \
		out=results/recorded-$*-$$reward; \
		$(BIN)/clarq benchmark --suite $* --reward $$reward --agents $(AGENTS_$*) --out $$out; \
		cp $$out/results.json $(RECORDED)/$*-$$reward.json; \
		cp $$out/curves.csv $(RECORDED)/$*-$$reward.csv; \
	done

# Its baselines are read from the recorded files, so those go first. The second track then reads the
# first one's. An agent that cannot play a track is left out of it.
record-live-1: $(VENV)/.agents
	rm -f $(RECORDED)/live-1-*
	set -e; for reward in expected sampled; do \
		out=results/recorded-live-1-$$reward; \
		$(BIN)/clarq benchmark --suite live-1 --reward $$reward --agents $(AGENTS_live-1) --out $$out; \
		cp $$out/results.json $(RECORDED)/live-1-$$reward.json; \
		cp $$out/curves.csv $(RECORDED)/live-1-$$reward.csv; \
		cp $$out/episodes.csv $(RECORDED)/live-1-$$reward-episodes.csv; \
	done

# Fails unless each recipe ends within twice the optimal error.
recipes: $(RECIPES_VENV)/.recipes
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	for recipe in $(RECIPES); do \
		echo "$$recipe"; \
		OMP_NUM_THREADS=1 MINARI_DATASETS_PATH="$$scratch" \
			$(RECIPES_VENV)/bin/python "$$recipe" > "$$scratch/output"; \
		grep 'ratio 1\.' "$$scratch/output" || \
			{ cat "$$scratch/output"; echo "$$recipe did not reach a ratio below 2."; exit 1; }; \
	done

# Installs the built package outside the checkout, with the lowest version of every requirement,
# and tests it there. The lowest versions need Python 3.10 or 3.11. For example:
#   make compatibility PYTHON=python3.10
#   make compatibility PYTHON=python3.13 VERSIONS=newest EXTRAS= PINS="gymnasium==1.1.0"
VERSIONS ?= lowest
EXTRAS ?= agents,cluster,tensorboard
compatibility:
	VERSIONS="$(VERSIONS)" EXTRAS="$(EXTRAS)" TORCH_INDEX="$(TORCH_INDEX)" \
		bash .ci/compatibility $(PYTHON) $(PINS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.agents $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import torch" 2>/dev/null || \
		$(BIN)/pip install --quiet $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX)) "$(TORCH)"
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@

$(RECIPES_VENV)/.recipes: pyproject.toml examples/requirements.txt
	$(MAKE) VENV=$(RECIPES_VENV) $(RECIPES_VENV)/.agents
	$(RECIPES_VENV)/bin/pip install --quiet --editable ".[agents]" -r examples/requirements.txt
	touch $@
