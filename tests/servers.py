"""A pytest plugin, loaded before Django, that gives the tests a throwaway installation with real servers.

TEST_DATABASE_URL and TEST_REDIS_URL name other servers to use. The tests empty that Redis database.
"""

import atexit
import contextlib
import os
import shutil
import tempfile

from panel.config import load_config
from panel.runner.servers import borrow_servers

for name in list(os.environ):
    if name.startswith("PANEL_") or name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
        del os.environ[name]
for name in ("DATABASE_URL", "REDIS_URL"):
    if f"TEST_{name}" in os.environ:
        os.environ[name] = os.environ[f"TEST_{name}"]
os.environ["PANEL_HOME"] = tempfile.mkdtemp(prefix="panel-tests-")
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright leaves an event loop running in the main thread.

_cleanup = contextlib.ExitStack()
_cleanup.callback(shutil.rmtree, os.environ["PANEL_HOME"], ignore_errors=True)
atexit.register(_cleanup.close)
_cleanup.enter_context(borrow_servers(load_config()))
