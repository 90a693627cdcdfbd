from django.db import migrations

from panel.sql import append_only


class Migration(migrations.Migration):
    dependencies = [("invoices", "0001_initial")]
    operations = [append_only("invoices_document"), append_only("invoices_allocation")]
