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

  without-extras:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        include:
          - python: "3.10"
            pins: gymnasium==1.1.0
          - python: "3.13"
            pins: ""
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make compatibility PINS="${{ matrix.pins }}"
