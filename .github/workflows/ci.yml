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

  mpich:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # Debian's MPICH is the one that the tests are known to pass on.
    container: rust:bookworm
    steps:
      - uses: actions/checkout@v4
      - run: cargo xtask test-mpich
