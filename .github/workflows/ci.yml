name: CI

on:
  push:
  pull_request:
  schedule:
    - cron: "23 3 * * 1" # Mondays, with every fault test.
  workflow_dispatch:
    inputs:
      all_faults:
        description: Run every fault test
        type: boolean

permissions:
  contents: read

concurrency:
  group: ${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-latest
    container:
      image: python:3.11-bookworm # Debian's chromium is a real package. Ubuntu's only installs a snap.
      options: --init --shm-size=1g # The tests kill processes, and something must reap their children.
    timeout-minutes: 60
    env:
      TEST_FAULTS: ${{ (github.event_name == 'schedule' || inputs.all_faults) && 'all' || '' }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run
