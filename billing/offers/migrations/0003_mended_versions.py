from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("offers", "0002_initial"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="version",
            name="version_once",
        ),
        migrations.AddField(
            model_name="version",
            name="told_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="version",
            name="withdrawn_on",
            field=models.DateField(editable=False, null=True),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(
                condition=models.Q(("withdrawn_on", None)), fields=("offer", "starts_on"), name="version_once"
            ),
        ),
    ]
