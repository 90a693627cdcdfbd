from celery import shared_task

from messaging.contacts.imports import running, uploads
from messaging.contacts.imports.models import Import
from panel.celery import run_after_commit


def start(job: Import) -> None:
    uploads.check_ready(job)
    fields = {name: getattr(job, name) for name in ("sheets", "layout", "lines", "group_name", "consent_source")}
    if Import.unscoped.filter(id=job.id, status=Import.Status.DRAFT).update(status=Import.Status.RUNNING, **fields):
        job.status = Import.Status.RUNNING
        run_after_commit(run_import, job.id)


@shared_task
def run_import(import_id: int) -> None:
    running.run(import_id)
    customer = Import.unscoped.filter(id=import_id).exclude(status=Import.Status.RUNNING).values("customer")
    if following := Import.unscoped.filter(customer__in=customer, status=Import.Status.RUNNING).order_by("id").first():
        run_after_commit(run_import, following.id)


@shared_task
def tend_imports() -> None:
    """Picks up imports whose task or worker was lost."""
    waiting = Import.unscoped.filter(status=Import.Status.RUNNING).order_by("customer_id", "id").distinct("customer_id")
    for import_id in waiting.values_list("id", flat=True):
        run_import.apply_async((import_id,), expires=15)
    running.forget_old()
