from django.db import migrations

from panel.sql import append_only


class Migration(migrations.Migration):
    dependencies = [("ledger", "0002_initial")]
    operations = [append_only("ledger_entry")]
