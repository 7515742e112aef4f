name: Checks

on:
  push:
    branches: [main]
  pull_request:
  # A new Home Assistant release can break us without any commit of ours.
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  hassfest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: home-assistant/actions/hassfest@master

  hacs:
    runs-on: ubuntu-latest
    steps:
      - uses: hacs/action@main
        with:
          category: integration

  tests:
    runs-on: ubuntu-latest
    # As root on Debian, the script installs the browser and its fonts by itself.
    container: python:3.14-trixie
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - run: scripts/test
