from datetime import timedelta
from typing import Any

from django.db import migrations, models


def mark_what_buyers_have(apps: Any, schema_editor: Any) -> None:
    """An invoice that was queued for KSeF only later had been emailed at issue, so it must not be withheld now."""
    filings = apps.get_model("invoices", "Filing")._base_manager
    filings.filter(created_at__gt=models.F("document__created_at") + timedelta(minutes=1)).update(is_announced=True)


class Migration(migrations.Migration):
    dependencies = [
        ("invoices", "0002_append_only"),
    ]

    operations = [
        migrations.AddField(
            model_name="filing",
            name="announced_on",
            field=models.DateField(null=True, verbose_name="given to the customer on"),
        ),
        migrations.AddField(
            model_name="filing",
            name="is_from_failure",
            field=models.BooleanField(default=False, verbose_name="issued during an announced failure"),
        ),
        migrations.AddField(
            model_name="filing",
            name="is_in_batch",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="filing",
            name="status",
            field=models.CharField(
                choices=[("waiting", "Waiting"), ("accepted", "Accepted"), ("rejected", "Rejected"), ("void", "Void")],
                db_index=True,
                default="waiting",
                verbose_name="status",
            ),
        ),
        migrations.RunPython(mark_what_buyers_have, migrations.RunPython.noop),
    ]
