from django.db import migrations, models

# Requests that came at once may have stored an address twice. The first endpoint gets the key, and all can be forgotten.
KEY_KNOWN_ADDRESSES = """
    UPDATE webhooks_endpoint endpoint SET used_at = now(), report_key = CASE WHEN place = 1
        THEN encode(sha256(convert_to(style || ' ' || url, 'UTF8')), 'hex') END
    FROM (
        SELECT id, row_number() OVER (PARTITION BY customer_id, style, url ORDER BY id) AS place
        FROM webhooks_endpoint WHERE topics = '{}' AND style IN ('smsapi', 'serwersms')
    ) named WHERE named.id = endpoint.id
"""


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_append_only"),
        ("webhooks", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="endpoint",
            name="report_key",
            field=models.CharField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="endpoint",
            name="used_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddIndex(
            model_name="endpoint",
            index=models.Index(
                condition=models.Q(("topics", []), _negated=True), fields=["customer"], name="endpoint_with_topics"
            ),
        ),
        migrations.AddIndex(
            model_name="endpoint",
            index=models.Index(
                condition=models.Q(("used_at__isnull", False)), fields=["used_at"], name="endpoint_by_use"
            ),
        ),
        migrations.AddConstraint(
            model_name="endpoint",
            constraint=models.UniqueConstraint(fields=("customer", "report_key"), name="report_endpoint_once"),
        ),
        migrations.RunSQL(KEY_KNOWN_ADDRESSES, migrations.RunSQL.noop),
    ]
