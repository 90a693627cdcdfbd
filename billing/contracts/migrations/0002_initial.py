import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("contracts", "0001_initial"),
        ("offers", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="contract",
            name="next_plan",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="offers.plan",
            ),
        ),
        migrations.AddField(
            model_name="contract",
            name="plan",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="offers.plan", verbose_name="plan"
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="attachments",
            field=models.ManyToManyField(related_name="+", to="accounts.attachment"),
        ),
        migrations.AddField(
            model_name="event",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="events", to="contracts.contract"
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="customer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.customer",
                verbose_name="customer",
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="old_plan",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="offers.plan"
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="version",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="offers.version"
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="withdraws",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="withdrawal", to="contracts.event"
            ),
        ),
        migrations.AddConstraint(
            model_name="contract",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "ended"), _negated=True),
                fields=("customer",),
                name="one_live_contract",
                violation_error_message="This customer has a contract that has not ended.",
            ),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind__in", ["ordered", "activated", "ended", "closed"])),
                fields=("contract", "kind"),
                name="event_once",
            ),
        ),
    ]
