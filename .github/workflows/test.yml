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
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make compatibility ${{ matrix.options }}
