import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("inbox", "0001_initial"),
        ("packages", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="rental",
            name="order",
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="packages.order"),
        ),
        migrations.AddField(
            model_name="reaction",
            name="rental",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="reactions",
                to="inbox.rental",
                verbose_name="for messages to",
            ),
        ),
        migrations.AddField(
            model_name="inboundmessage",
            name="rental",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="inbox.rental"
            ),
        ),
        migrations.AddField(
            model_name="servicenumber",
            name="activation",
            field=models.ForeignKey(
                blank=True,
                limit_choices_to={"feature": "number_class"},
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="packages.product",
                verbose_name="class",
            ),
        ),
        migrations.AddField(
            model_name="rental",
            name="number",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="rentals",
                to="inbox.servicenumber",
                verbose_name="number",
            ),
        ),
        migrations.AddConstraint(
            model_name="fragment",
            constraint=models.UniqueConstraint(
                fields=("source", "destination", "reference", "total", "number"), name="fragment_once"
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(fields=["customer", "last"], name="conversation_by_time"),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(condition=models.Q(("unread__gt", 0)), fields=["customer"], name="conversation_unread"),
        ),
        migrations.AddConstraint(
            model_name="conversation",
            constraint=models.UniqueConstraint(fields=("customer", "phone"), name="conversation_once"),
        ),
        migrations.AddIndex(
            model_name="inboundmessage",
            index=models.Index(fields=["customer", "source"], name="inbound_by_phone"),
        ),
        migrations.AddIndex(
            model_name="inboundmessage",
            index=models.Index(condition=models.Q(("is_handled", False)), fields=["id"], name="inbound_unhandled"),
        ),
        migrations.AddConstraint(
            model_name="rental",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_active", True)), fields=("number", "keyword"), name="rental_once"
            ),
        ),
    ]
