from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("carriers", "0001_initial")]

    operations = [migrations.AlterModelOptions("bind", {"verbose_name": "bind", "verbose_name_plural": "binds"})]
