name: asv

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash # sets pipefail

jobs:
  # Fail a pull request that takes 1.5 times the time or the memory of its base.
  continuous:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 90
    concurrency:
      group: asv-${{ github.ref }}
      cancel-in-progress: true
    env:
      BASE: ${{ github.event.pull_request.base.sha }}
      FASTFMOD_BENCH_SCALE: "0.25"
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: pip install "asv>=0.6.4" virtualenv
      - run: asv machine --yes
      # track_quality is left out, because asv takes every rise for a regression.
      - name: Compare with the base
        run: >
          asv continuous --factor 1.5 --split --show-stderr
          --bench 'Steps\.(time|peakmem)_call' --bench Startup "$BASE" HEAD

  # Add each push to the results on the branch asv-results, and build the site from them.
  history:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    timeout-minutes: 120
    concurrency:
      group: asv-history # one job at a time writes the branch
      queue: max # by default a new push would cancel the one that waits
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: pip install "asv>=0.6.4" virtualenv
      - name: Fetch the history
        run: |
          if git rev-parse --quiet --verify origin/asv-results; then
            git worktree add -B asv-results .asv/results origin/asv-results
          else
            git worktree add --detach .asv/results
            git -C .asv/results switch --orphan asv-results
          fi
      # Each runner has a new host name. A fixed name keeps the results in one series.
      - name: Measure this commit
        run: |
          asv machine --machine github --os Linux --arch x86_64 --num_cpu "$(nproc)" \
            --cpu "GitHub-hosted" --ram unknown
          asv run --machine github --show-stderr 'HEAD^!'
      - name: Save the history
        working-directory: .asv/results
        run: |
          git add --all
          git -c user.name=github-actions -c user.email=github-actions@users.noreply.github.com \
            commit --message "Add the results of $GITHUB_SHA"
          git push origin asv-results
      - name: Build the site
        run: asv publish
      - uses: actions/upload-artifact@v7
        with:
          name: asv-site
          path: .asv/html
          include-hidden-files: true # the folder's name starts with a dot
