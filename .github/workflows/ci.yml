# Runs the steps of .ci/run side by side. This workflow has not been run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.step }}
    runs-on: ubuntu-latest
    # .ci/run installs Debian 12's packages, as root.
    container: node:20-bookworm
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        step: [static, test, exhaustive, e2e]
    steps:
      - uses: actions/checkout@v4
      # The checkout belongs to another user than the container's, and some tests ask git about it.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run ${{ matrix.step }}
