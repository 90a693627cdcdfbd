"""Helpers that need no Django, so that benchmarks can use them too."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

NIP = "0000000017"
# Public files that are not in the repository. CONTRIBUTING.md lists them.
SAMPLES_FOLDER = Path(os.environ.get("TEST_SAMPLES") or Path(__file__).parent / "samples")


def phones(count, first=500_000_000):
    return [f"+48{first + offset}" for offset in range(count)]


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "The condition did not come true."
        time.sleep(0.05)
    return result


def in_warsaw(text):
    """The moment of a Polish clock's "2027-03-15 10:00"."""
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Warsaw")).astimezone(UTC)
