from django.conf import settings

from panel.celery import app
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail
from panel.queues import BACKGROUND_TASKS
from tests.panel.places import places_taken


def queue_of(task):
    return app.amqp.router.route({}, task)["queue"].name


def test_every_task_that_is_placed_or_scheduled_exists():
    app.loader.import_default_modules()
    assert {*BACKGROUND_TASKS, *settings.CELERY_BEAT_SCHEDULE} <= app.tasks.keys()


def test_what_sends_need_shares_no_queue_with_waiting_or_long_work():
    assert queue_of("messaging.sends.writing.expansion.expand_send") == "default"
    assert queue_of("panel.outbox.tasks.deliver_mail") == "outside"
    assert queue_of("messaging.contacts.imports.tasks.run_import") == "long"


def test_a_task_that_has_its_share_of_threads_takes_no_more(db):
    mail = Mail.objects.create(sender="a@example.com", recipients=["b@example.com"], content=b"Hello")
    share = BACKGROUND_TASKS[deliver_mail.name].max_at_once
    for taken, status in ((share, "waiting"), (share - 1, "sent")):
        with places_taken(deliver_mail.name, taken):
            deliver_mail.apply(throw=True)
        mail.refresh_from_db()
        assert mail.status == status
