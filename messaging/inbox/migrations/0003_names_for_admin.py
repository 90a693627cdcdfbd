from django.contrib.postgres.fields import ArrayField
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("inbox", "0002_initial")]

    operations = [
        migrations.AlterField(
            "inboundmessage", "files", ArrayField(models.BigIntegerField(), default=list, verbose_name="files")
        ),
        migrations.AlterField("inboundmessage", "is_handled", models.BooleanField("handled", default=False)),
        migrations.AlterField("inboundmessage", "reply_to", models.BigIntegerField("reply to message", null=True)),
        migrations.AlterField(
            "inboundmessage",
            "rental",
            models.ForeignKey("inbox.rental", models.PROTECT, "+", null=True, verbose_name="rented number or keyword"),
        ),
    ]
