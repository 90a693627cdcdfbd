"""Keeping Python's garbage collector from slowing a process's start and its end."""

import atexit
import gc

# How many new objects start a collection. Python's own threshold is 700.
THRESHOLD_WHILE_LOADING = 100_000
THRESHOLD_WHILE_SERVING = 20_000


def collect_rarely() -> None:
    """Tune the collector for loading code, which makes many objects and hardly any garbage."""
    gc.set_threshold(max(THRESHOLD_WHILE_LOADING, gc.get_threshold()[0]))
    atexit.register(gc.freeze)  # Or Python takes every loaded module apart before it exits.


def keep_what_is_loaded() -> None:
    """Tune the collector for a long life. It no longer walks what has been loaded so far."""
    gc.freeze()
    gc.set_threshold(THRESHOLD_WHILE_SERVING)
