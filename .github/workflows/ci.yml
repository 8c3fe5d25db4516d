name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the speed comparison needs the base commit
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - uses: ./.github/actions/chromium
      - run: bash .ci/run
        env:
          BASE_COMMIT: ${{ github.event.pull_request.base.sha || github.event.before }}

  versions:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      matrix:
        include:
          - { python: "3.10", end: oldest }
          - { python: "3.14", end: newest } # h5py, which the tests need, has no wheel for 3.15
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - uses: ./.github/actions/chromium
      - run: bash .ci/versions ${{ matrix.end }}

  systems:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    steps:
      - run: git config --global core.autocrlf false # test files keep their bytes
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: python -m pip install -e ".[test]"
      - run: fastfmod score examples/planted.txt
      - run: python -m pytest -n 2
