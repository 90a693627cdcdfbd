"""A pytest plugin, loaded before Django, that gives the tests a throwaway installation with real servers.

TEST_DATABASE_URL and TEST_REDIS_URL name other servers to use. The tests empty Redis's databases 0 to 2.
"""

import atexit
import contextlib
import os
import shutil
import tempfile
from urllib.parse import urlsplit

from panel.config import load_config
from panel.runner.servers import borrow_servers
from tests import migrated

for name in list(os.environ):
    if name.startswith("PANEL_") or name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
        del os.environ[name]
for name in ("DATABASE_URL", "REDIS_URL"):
    if f"TEST_{name}" in os.environ:
        os.environ[name] = os.environ[f"TEST_{name}"]
if "REDIS_URL" in os.environ and "PYTEST_XDIST_WORKER" in os.environ:
    number = int(os.environ["PYTEST_XDIST_WORKER"][2:]) + 1
    os.environ["REDIS_URL"] = urlsplit(os.environ["REDIS_URL"])._replace(path=f"/{number}").geturl()
os.environ["PANEL_HOME"] = tempfile.mkdtemp(prefix="panel-tests-")
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright leaves an event loop running in the main thread.

_cleanup = contextlib.ExitStack()
_cleanup.callback(shutil.rmtree, os.environ["PANEL_HOME"], ignore_errors=True)
atexit.register(_cleanup.close)
_config = load_config()
if not _config.database_url:
    migrated.copy_database(_config.home.path)
_cleanup.enter_context(borrow_servers(_config))
