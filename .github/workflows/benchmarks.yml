name: Benchmarks

on:
  workflow_dispatch:
    inputs:
      base:
        description: The commit to compare with
        default: HEAD^

permissions:
  contents: read

jobs:
  benchmarks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    defaults:
      run:
        shell: bash # sets pipefail
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: pip install -e ".[bench,parquet]"
      - run: python -m benchmarks guard "$BASE" | tee -a "$GITHUB_STEP_SUMMARY"
        env:
          BASE: ${{ inputs.base }}
      # On hardware other than that of the published figures, only an accuracy check can fail.
      - run: python -m benchmarks peers --plot benchmarks.png | tee -a "$GITHUB_STEP_SUMMARY"
      - run: python -m benchmarks scaling | tee -a "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        with:
          name: figure
          path: benchmarks.png
