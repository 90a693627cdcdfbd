import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("claims", "0001_initial"),
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="complaint",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="complaints",
                to="contracts.contract",
                verbose_name="contract",
            ),
        ),
        migrations.AddField(
            model_name="complaint",
            name="customer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.customer",
                verbose_name="customer",
            ),
        ),
        migrations.AddField(
            model_name="outage",
            name="customers",
            field=models.ManyToManyField(
                blank=True,
                help_text="Leave empty for all.",
                related_name="+",
                to="accounts.customer",
                verbose_name="customers",
            ),
        ),
        migrations.AddField(
            model_name="turn",
            name="attachments",
            field=models.ManyToManyField(related_name="+", to="accounts.attachment"),
        ),
        migrations.AddField(
            model_name="turn",
            name="complaint",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="turns", to="claims.complaint"
            ),
        ),
        migrations.AddField(
            model_name="turn",
            name="customer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.customer",
                verbose_name="customer",
            ),
        ),
        migrations.AddConstraint(
            model_name="complaint",
            constraint=models.UniqueConstraint(fields=("customer", "key"), name="complaint_once"),
        ),
    ]
