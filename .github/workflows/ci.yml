name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      # The runner has Rust, Node.js and Chrome. The script installs the rest.
      - run: .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: cargo test --locked -p permeate-core -p permeate-edit -p permeate-formats -p permeate-report -p permeate

  mpich:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # Debian's MPICH is the one that the tests are known to pass on.
    container: rust:bookworm
    steps:
      - uses: actions/checkout@v4
      - run: cargo xtask test-mpich

  page:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      # It is the same in every wheel.
      - run: cargo xtask web
      - uses: actions/upload-artifact@v4
        with:
          name: page
          path: python/permeate/lesson.html

  wheels:
    needs: page
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: page
          path: python/permeate
      - uses: PyO3/maturin-action@v1
        with:
          working-directory: python
          manylinux: auto
          args: --profile python --out ../wheels
      - shell: bash
        run: |
          python -m pip install wheels/*.whl pytest pandas xarray matplotlib
          cd python && python -P -m pytest tests/test_run.py tests/test_simulation.py tests/test_sweep.py
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: wheels
