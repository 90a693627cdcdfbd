import django.core.validators
import django.db.models.deletion
import django.db.models.expressions
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Document",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("proforma", "Pro-forma invoice"),
                            ("vat", "VAT invoice"),
                            ("correction", "Correcting invoice"),
                            ("debit_note", "Debit note"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                ("number", models.CharField(unique=True, verbose_name="number")),
                ("key", models.TextField()),
                ("language", models.CharField()),
                ("seller", models.JSONField()),
                ("buyer", models.JSONField()),
                ("issued_on", models.DateField(db_index=True, verbose_name="date of issue")),
                ("sold_on", models.DateField(verbose_name="date of sale or payment")),
                ("period_from", models.DateField(null=True)),
                ("period_to", models.DateField(null=True)),
                ("due", models.DateField(verbose_name="due date")),
                ("stored_lines", models.JSONField()),
                ("net", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="net")),
                ("vat", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="VAT")),
                ("gross", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="gross")),
                ("paid_ahead", models.BooleanField(default=False)),
                ("note", models.TextField(blank=True, verbose_name="note")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "refers_to",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="followers",
                        to="invoices.document",
                        verbose_name="refers to",
                    ),
                ),
            ],
            options={
                "verbose_name": "document",
                "verbose_name_plural": "invoices",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Series",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "prefix", "year", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("prefix", models.CharField()),
                ("year", models.PositiveSmallIntegerField()),
                ("last", models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="VatRate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(unique=True, verbose_name="valid from")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=4,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(99),
                        ],
                        verbose_name="percent",
                    ),
                ),
            ],
            options={
                "verbose_name": "VAT rate",
                "verbose_name_plural": "VAT rates",
                "ordering": ["-valid_from"],
            },
        ),
        migrations.CreateModel(
            name="Allocation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount")),
                ("day", models.DateField(verbose_name="day")),
                ("cause", models.TextField(verbose_name="cause")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "document",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="allocations", to="invoices.document"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Filing",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("accepted", "Accepted"), ("rejected", "Rejected")],
                        db_index=True,
                        default="waiting",
                        verbose_name="status",
                    ),
                ),
                ("xml", models.BinaryField(default=b"")),
                ("link", models.TextField(blank=True)),
                ("session", models.CharField(blank=True)),
                ("reference", models.CharField(blank=True)),
                ("number", models.CharField(blank=True, db_index=True, verbose_name="KSeF number")),
                ("receipt", models.BinaryField(default=b"")),
                ("is_announced", models.BooleanField(default=False)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="attempts")),
                ("error", models.TextField(blank=True, verbose_name="last error")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="next attempt")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "document",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="filing",
                        to="invoices.document",
                        verbose_name="document",
                    ),
                ),
            ],
            options={
                "verbose_name": "invoice in KSeF",
                "verbose_name_plural": "invoices in KSeF",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Receivable",
            fields=[
                (
                    "document",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="receivable",
                        serialize=False,
                        to="invoices.document",
                    ),
                ),
                ("unpaid", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="to pay")),
                ("paid_on", models.DateField(null=True, verbose_name="paid on")),
                ("is_cancelled", models.BooleanField(default=False)),
                ("reminded", models.BooleanField(default=False)),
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
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.UniqueConstraint(fields=("customer", "key"), name="document_once"),
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("gross", django.db.models.expressions.CombinedExpression(models.F("net"), "+", models.F("vat")))
                ),
                name="document_adds_up",
            ),
        ),
        migrations.AddIndex(
            model_name="receivable",
            index=models.Index(condition=models.Q(("unpaid__gt", 0)), fields=["customer"], name="receivable_open"),
        ),
        migrations.AddConstraint(
            model_name="receivable",
            constraint=models.CheckConstraint(condition=models.Q(("unpaid__gte", 0)), name="receivable_not_overpaid"),
        ),
    ]
