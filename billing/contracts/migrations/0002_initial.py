import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        ("offers", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="contract",
            name="plan",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="offers.plan", verbose_name="plan"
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
    ]
