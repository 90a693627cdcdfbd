"""Helpers that need no Django, so that benchmarks can use them too."""

import time

NIP = "0000000017"


def phones(count, first=500_000_000):
    return [f"+48{first + offset}" for offset in range(count)]


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "The condition did not come true."
        time.sleep(0.05)
    return result
