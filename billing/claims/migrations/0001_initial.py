from decimal import Decimal

import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Complaint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.UUIDField()),
                (
                    "channel",
                    models.CharField(
                        choices=[("panel", "In the panel"), ("letter", "By letter or email"), ("call", "By phone")],
                        default="panel",
                        verbose_name="filed",
                    ),
                ),
                ("service", models.CharField(max_length=100, verbose_name="service")),
                ("event", models.TextField(max_length=5000, verbose_name="what happened")),
                ("period_from", models.DateField(verbose_name="first day")),
                ("period_to", models.DateField(verbose_name="last day")),
                ("demand", models.TextField(max_length=2000, verbose_name="what you ask for")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Under review"),
                            ("unheard", "Left unheard: too late"),
                            ("upheld", "Upheld"),
                            ("rejected", "Rejected"),
                            ("appealed", "Under appeal"),
                        ],
                        verbose_name="status",
                    ),
                ),
                ("received_on", models.DateField(default=django.utils.timezone.localdate, verbose_name="received on")),
                ("due_on", models.DateField(null=True, verbose_name="answer due by")),
                ("appeal_until", models.DateField(null=True, verbose_name="last day to appeal")),
            ],
            options={
                "verbose_name": "complaint",
                "verbose_name_plural": "complaints",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Outage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fault", "Outage"),
                            ("planned", "Planned work"),
                            ("carrier", "A fault outside our network"),
                            ("force_majeure", "Force majeure"),
                            ("customer", "A fault on the customer's side"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                (
                    "description",
                    models.TextField(help_text="The customer sees it.", max_length=2000, verbose_name="description"),
                ),
                ("starts_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="start")),
                ("ends_at", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                (
                    "reported_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="The time to repair runs from this. Left empty, from the start.",
                        null=True,
                        verbose_name="reported",
                    ),
                ),
                (
                    "unhelped_minutes",
                    models.PositiveIntegerField(default=0, verbose_name="minutes of waiting for the customer's help"),
                ),
            ],
            options={
                "verbose_name": "outage or planned work",
                "verbose_name_plural": "outages and planned work",
                "ordering": ["-starts_at"],
            },
        ),
        migrations.CreateModel(
            name="Turn",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("filed", "Complaint filed"),
                            ("extended", "The time to answer was extended"),
                            ("upheld", "Complaint upheld"),
                            ("rejected", "Complaint rejected"),
                            ("appealed", "Appeal"),
                        ]
                    ),
                ),
                ("day", models.DateField(default=django.utils.timezone.localdate)),
                ("text", models.TextField(blank=True)),
                (
                    "refund",
                    models.DecimalField(
                        decimal_places=2, default=Decimal("0"), max_digits=14, verbose_name="net refund"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
