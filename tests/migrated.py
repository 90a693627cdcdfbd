"""A migrated database and collected static files, made once and copied into every throwaway installation.

Making them takes much longer than most tests do. They are kept in .pytest_cache until what they are made from changes.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from panel.home import Home

ROOT = Path(__file__).parents[1]
CACHE = ROOT / ".pytest_cache/migrated"
PACKAGES = ("panel", "accounts", "billing", "messaging")
# Besides the migrations: the pins, how PostgreSQL is set up, and the helpers that write SQL for migrations.
OTHER_SOURCES = ("requirements.txt", "panel/runner/postgres.py", "panel/settings.py", "panel/memo.py", "panel/sql.py")


def outside_environment():
    """The environment, without the settings of any installation."""
    return {name: value for name, value in os.environ.items() if not re.match("PANEL_|DJANGO_|DATABASE_|REDIS_", name)}


def copy_database(home, durable=False):
    """Give a new home an embedded database with every table and no rows. Unless it is durable, it never syncs."""
    with _cached("postgres", _schema_version(), _migrate) as source:
        _copy(source, home)
    if not durable:
        with (home / "postgres/data/postgresql.auto.conf").open("a") as settings:
            settings.write("fsync = off\nfull_page_writes = off\n")


def copy_static_files(home):
    """A start still compares them with the sources, and collects them again if they differ."""
    files = sorted(path for path in (ROOT / "static").rglob("*") if path.is_file())
    version = _digest(f"{path} {path.stat().st_mtime_ns}".encode() for path in [*files, Path(sys.prefix, "pyvenv.cfg")])
    with _cached("static", version + _digest([(ROOT / "requirements.txt").read_bytes()]), _collect) as source:
        _copy(source, home)


@functools.cache
def _schema_version():
    files = [path for package in PACKAGES for path in sorted((ROOT / package).rglob("migrations/*.py"))]
    files += [ROOT / name for name in OTHER_SOURCES]
    return _digest(bytes(path) + path.read_bytes() for path in files)


def _digest(contents):
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


@contextlib.contextmanager
def _cached(folder, version, make):
    """That folder of a home which `make` has filled. Parallel runs take turns."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f"{folder}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        stamp = CACHE / f"{folder}.version"
        if not (stamp.exists() and stamp.read_text() == version):
            stamp.unlink(missing_ok=True)
            shutil.rmtree(CACHE / folder, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix="panel-tests-") as home:
                make(Path(home))
                _copy(Path(home, folder), CACHE)
            stamp.write_text(version)
        yield CACHE / folder


def _migrate(home):
    _manage(home, "migrate", "--skip-checks")


def _collect(home):
    copy_database(home)
    _manage(home, "prepare", "--start")


def _manage(home, *arguments):
    environment = outside_environment() | {"PANEL_HOME": str(home), "PANEL_DEMO": "0"}
    command = [sys.executable, ROOT / "manage.py", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"Cannot set up the tests' installation:\n{done.stdout}{done.stderr}")


def _copy(folder, into):
    Home(into).create()
    subprocess.run(["cp", "-a", folder, into], check=True)  # It keeps the owner: under root, PostgreSQL is `nobody`.


if __name__ == "__main__":  # Fills the cache ahead of the tests.
    with tempfile.TemporaryDirectory(prefix="panel-tests-") as scratch:
        copy_database(Path(scratch))
        copy_static_files(Path(scratch))
