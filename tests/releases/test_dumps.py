"""Each stored dump is a backup made by a release, with invented rows in every table. It must open whole for ever."""

import json
import zipfile
from pathlib import Path

import pytest

from tests.installation.running import Installation
from tests.releases.make import KEY

# A restore empties or rewrites these.
TRANSIENT = {"carriers_bind", "dispatch_worker", "panel_revision"}


@pytest.mark.parametrize("dump", sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def test_a_release_s_data_is_migrated_whole(dump):
    with zipfile.ZipFile(dump) as archive:
        stored = {
            name[7:]: archive.read(name).count(b"\n") for name in archive.namelist() if name.startswith("tables/")
        }
    assert min(stored.values()) > 0
    with Installation(from_nothing=True, PANEL_SECRET_KEY=KEY) as product:
        product.manage("restore", dump)
        script = """import json
from django.apps import apps
from django.core.management import call_command
call_command("migrate", "--check")
call_command("check_ledger", stdout=open("/dev/stderr", "w"))
assert Link.objects.get(name="Plus").password == "haslo"
print(json.dumps({model._meta.db_table: len(list(model._base_manager.all())) for model in apps.get_models(True)}))"""
        found = json.loads(product.manage("shell", "-v0", "-c", script))
    assert {
        table: found[table] for table, count in stored.items() if found[table] < count and table not in TRANSIENT
    } == {}
