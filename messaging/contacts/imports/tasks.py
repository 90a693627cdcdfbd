import logging

from celery import shared_task
from django import db

from messaging.contacts.imports import running, turns, uploads
from messaging.contacts.imports.models import Import
from panel.celery import run_after_commit
from panel.places import try_place

logger = logging.getLogger(__name__)


def start(job: Import) -> None:
    uploads.check_ready(job)
    fields = {name: getattr(job, name) for name in ("sheets", "layout", "lines", "group_name", "consent_source")}
    if Import.unscoped.filter(id=job.id, status=Import.Status.DRAFT).update(status=Import.Status.RUNNING, **fields):
        job.status = Import.Status.RUNNING
        run_after_commit(run_import, job.id)


@shared_task
def run_import(import_id: int) -> None:
    """Run the imports that wait in this one's lane, each in its turn. A full lane is left to those who hold it."""
    job = Import.unscoped.filter(id=import_id, status=Import.Status.RUNNING).first()
    if job is None:
        return
    lane = turns.lane_of(job)
    with try_place(lane.name, lane.places) as has_place:
        while has_place and _run_next(lane):
            pass


def _run_next(lane: turns.Lane) -> bool:
    """Returns False if the lane has no import that can start."""
    for job in turns.next_imports():
        if turns.lane_of(job) == lane and _try_to_run(job):
            waiting = Import.objects.of(job.customer_id).filter(status=Import.Status.RUNNING)
            if following := waiting.order_by("id").first():  # It may belong in the other lane.
                run_after_commit(run_import, following.id)
            return True
    return False


def _try_to_run(job: Import) -> bool:
    """A fault in one import counts as an attempt at it, and does not stop the lane."""
    try:
        return running.run(job.id)
    except (db.OperationalError, db.InterfaceError):
        raise
    except Exception:
        logger.exception("Import %s failed.", job.id)
        return False


@shared_task
def tend_imports() -> None:
    """Picks up imports whose task or worker was lost."""
    for job in turns.next_imports():
        run_after_commit(run_import, job.id)
    running.forget_old()
