import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0002_initial"),
        ("offers", "0001_initial"),
        ("packages", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="promotion",
            name="product",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="packages.product",
                verbose_name="package or extra",
            ),
        ),
        migrations.AddField(
            model_name="term",
            name="contract",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="contracts.contract",
            ),
        ),
        migrations.AddField(
            model_name="term",
            name="offer",
            field=models.ForeignKey(
                blank=True, null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="offers.offer"
            ),
        ),
        migrations.AddField(
            model_name="term",
            name="plan",
            field=models.ForeignKey(
                blank=True, null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="offers.plan"
            ),
        ),
        migrations.AddField(
            model_name="version",
            name="offer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="versions",
                to="offers.offer",
                verbose_name="offer",
            ),
        ),
        migrations.AddConstraint(
            model_name="price",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("contract", None), ("offer__isnull", False), ("plan", None)),
                    models.Q(("contract", None), ("offer", None), ("plan__isnull", False)),
                    models.Q(("contract__isnull", False), ("offer", None), ("plan", None)),
                    _connector="OR",
                ),
                name="price_one_layer",
            ),
        ),
        migrations.AddConstraint(
            model_name="price",
            constraint=models.UniqueConstraint(
                fields=("offer", "plan", "contract", "service", "destination", "valid_from"),
                name="price_once",
                nulls_distinct=False,
            ),
        ),
        migrations.AddConstraint(
            model_name="term",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("contract", None), ("offer__isnull", False), ("plan", None)),
                    models.Q(("contract", None), ("offer", None), ("plan__isnull", False)),
                    models.Q(("contract__isnull", False), ("offer", None), ("plan", None)),
                    _connector="OR",
                ),
                name="term_one_layer",
            ),
        ),
        migrations.AddConstraint(
            model_name="term",
            constraint=models.UniqueConstraint(
                fields=("offer", "plan", "contract", "name", "valid_from"), name="term_once", nulls_distinct=False
            ),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(fields=("offer", "starts_on"), name="version_once"),
        ),
    ]
