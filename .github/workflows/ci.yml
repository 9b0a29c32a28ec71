name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11", environments: "lint,types,tests" }
          - { system: ubuntu-latest, python: "3.15", environments: "tests,browser" }
          - { system: windows-latest, python: "3.11", environments: "tests" }
          - { system: macos-latest, python: "3.13", environments: "tests" }
    steps:
      # The tests' data must keep its line ends on Windows.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update && sudo apt-get install -y coinor-cbc glpk-utils
          echo MESBENCH_REQUIRE_PROGRAMS=1 >> "$GITHUB_ENV"
      - run: pip install tox
      - run: tox -e "${{ matrix.environments }}"
