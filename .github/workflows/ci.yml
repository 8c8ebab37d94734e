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
