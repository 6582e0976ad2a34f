name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Together these do what .ci/run does.
  check:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: lint
            target: lint
          - name: manual
            target: docs
          - name: environment and oracle
            target: pytest TESTS="tests/env tests/oracle"
          - name: agents
            target: pytest TESTS=tests/agents
          - name: all other tests
            target: pytest TESTS="--ignore=tests/env --ignore=tests/oracle --ignore=tests/agents"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make ${{ matrix.target }} TORCH_INDEX=https://download.pytorch.org/whl/cpu

  compatibility:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        include:
          - python: "3.10"
            options: TORCH_INDEX=https://download.pytorch.org/whl/cpu
          - python: "3.13"
            options: VERSIONS=newest EXTRAS=
          - python: "3.14"
            options: VERSIONS=newest EXTRAS=
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: make compatibility ${{ matrix.options }}

  # The basic install. The other tests need gcc, or Linux's signals and limits.
  systems:
    runs-on: ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: pip install --editable ".[test]"
      - run: clarq solve paper-a
      - run: clarq benchmark paper-a --agents examples/my_agent.py:train --seeds 2
      - run: >-
          pytest --numprocesses auto --dist loadgroup tests/env tests/agents/own
          tests/agents/sweeps/test_growth.py tests/agents/sweeps/test_reuse.py
          tests/agents/sweeps/test_workers.py
