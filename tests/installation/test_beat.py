from django.conf import settings

from panel import celery
from panel.runner import beat


def test_beat_queues_each_periodic_task_where_the_workers_look_for_it():
    def plan_of(app):
        queues = {task: app.amqp.router.route({}, task)["queue"].name for task in settings.CELERY_BEAT_SCHEDULE}
        return app.conf.broker_url, app.conf.beat_scheduler, app.conf.beat_schedule, queues

    assert plan_of(beat.app) == plan_of(celery.app)
