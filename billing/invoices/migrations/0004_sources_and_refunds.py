import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_polish_names"),
        ("invoices", "0003_batches_and_withholding"),
    ]

    operations = [
        migrations.AddField(
            model_name="allocation",
            name="source",
            field=models.TextField(blank=True, db_default=""),
        ),
        migrations.AddField(
            model_name="document",
            name="is_for_wrong_buyer",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="receivable",
            name="lost_payment",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.CreateModel(
            name="Payout",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="gross amount")),
                ("day", models.DateField(verbose_name="sent on")),
                ("note", models.TextField(blank=True, verbose_name="note")),
                ("key", models.TextField()),
                ("undone_on", models.DateField(null=True, verbose_name="undone on")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "refund of credit",
                "verbose_name_plural": "refunds of credit",
                "constraints": [
                    models.UniqueConstraint(fields=("customer", "key"), name="payout_once"),
                    models.CheckConstraint(condition=models.Q(("amount__gt", 0)), name="payout_above_zero"),
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
