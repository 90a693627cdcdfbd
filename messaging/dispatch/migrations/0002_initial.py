import django.contrib.postgres.indexes
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("carriers", "0001_initial"),
        ("dispatch", "0001_initial"),
        ("sends", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="batch",
            name="send",
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sends.send"),
        ),
        migrations.AddField(
            model_name="orphanreceipt",
            name="link",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="carriers.link",
            ),
        ),
        migrations.AddField(
            model_name="part",
            name="link",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="carriers.link",
            ),
        ),
        migrations.AddIndex(
            model_name="batch",
            index=models.Index(
                condition=models.Q(("lease", None), ("not_before__isnull", False)),
                fields=["priority", "customer", "lane", "not_before", "id"],
                name="batch_waiting",
            ),
        ),
        migrations.AddIndex(
            model_name="orphanreceipt",
            index=django.contrib.postgres.indexes.GinIndex(fastupdate=False, fields=["keys"], name="orphan_by_key"),
        ),
        migrations.AddIndex(
            model_name="part",
            index=models.Index(condition=models.Q(("key__isnull", False)), fields=["link", "key"], name="part_awaited"),
        ),
    ]
