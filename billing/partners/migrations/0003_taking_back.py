from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("partners", "0002_polish_names"),
    ]

    operations = [
        migrations.AddField(
            model_name="commission",
            name="changes",
            field=models.PositiveIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name="commission",
            name="is_taken_back",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
