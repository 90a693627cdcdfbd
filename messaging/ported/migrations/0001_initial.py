from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="PortedNumber",
            fields=[
                ("phone", models.CharField(db_collation="C", primary_key=True, serialize=False, verbose_name="phone")),
                (
                    "network",
                    models.CharField(
                        choices=[
                            ("orange", "Orange"),
                            ("play", "Play"),
                            ("plus", "Plus"),
                            ("t-mobile", "T-Mobile"),
                            ("other", "Other mobile network"),
                        ],
                        verbose_name="network",
                    ),
                ),
            ],
            options={
                "verbose_name": "ported number",
                "verbose_name_plural": "ported numbers",
            },
        ),
    ]
