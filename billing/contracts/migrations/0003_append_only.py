from django.db import migrations

from panel.sql import append_only


class Migration(migrations.Migration):
    dependencies = [("contracts", "0002_initial")]
    operations = [append_only("contracts_event")]
