name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test TORCH_INDEX=https://download.pytorch.org/whl/cpu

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
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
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
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pip install --editable ".[test]"
      - run: clarq solve paper-a
      - run: clarq benchmark paper-a --agents examples/my_agent.py:train --seeds 2
      - run: >-
          pytest --numprocesses auto --dist loadgroup tests/env tests/agents/own
          tests/agents/sweeps/test_growth.py tests/agents/sweeps/test_reuse.py
          tests/agents/sweeps/test_workers.py
