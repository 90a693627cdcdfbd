from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("webhooks", "0002_report_endpoints")]

    operations = [migrations.AddField(model_name="delivery", name="cause", field=models.CharField(db_default=""))]
