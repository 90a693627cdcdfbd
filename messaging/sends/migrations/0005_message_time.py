from django.db import migrations, models
from django.db.models.functions import Coalesce, Greatest

# A message that has left the queue has a time already.
NOTE_WHEN_DUE = """
    UPDATE sends_message SET due_at = greatest(own_time, send.send_at) FROM sends_send send
    WHERE send.id = send_id AND sends_message.status IN ('scheduled', 'queued')
    AND greatest(own_time, send.send_at) IS NOT NULL
"""


class Migration(migrations.Migration):
    dependencies = [("sends", "0004_own_times_and_holds")]

    operations = [
        migrations.RemoveIndex("message", "message_by_time"),
        migrations.AddField("message", "due_at", models.DateTimeField(null=True)),
        migrations.RunSQL(NOTE_WHEN_DUE, migrations.RunSQL.noop),
        migrations.AddIndex(
            "message",
            models.Index(
                models.F("customer"),
                Coalesce("sent_at", "finished_at", Greatest("due_at", "created_at")),
                name="message_by_time",
            ),
        ),
        # The planner knows nothing about an index of an expression until then.
        migrations.RunSQL("ANALYZE sends_message", migrations.RunSQL.noop),
    ]
