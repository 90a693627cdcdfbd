from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db.models import Q
from django.utils import timezone

from messaging.carriers.models import Bind
from messaging.dispatch.models import Worker
from messaging.schedules.models import Schedule
from messaging.sends.models import Send, SendStatus
from messaging.sends.queueing.models import Batch
from panel import sql
from panel.backups import restoring
from panel.runner.servers import open_lock, try_lock
from panel.runner.up import LOGINS_FILE


class Command(BaseCommand):
    help = "Load a backup into a stopped installation that has no customers of its own. Nothing old is sent unasked."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        with open_lock(settings.CONFIG.home, "up") as lock:
            if not try_lock(lock):
                raise CommandError("Stop the installation first.")
            if sql.value("SELECT to_regclass('accounts_customer')") and sql.value(
                "SELECT true FROM accounts_customer WHERE NOT is_demo"
            ):
                raise CommandError(
                    "This installation has customers. Restore into a new PANEL_HOME or an empty database."
                )
            try:
                with restoring(file):
                    held = hold_what_may_have_left()
            except OSError as error:
                raise CommandError(f"Cannot restore {file}: {error.strerror}.") from None
        (settings.CONFIG.home / LOGINS_FILE).unlink(missing_ok=True)
        self.stdout.write(f"Restored. Sends that wait for their customers' confirmation: {held}.")


def hold_what_may_have_left() -> int:
    """The old installation went on after its backup, and nobody knows how far."""
    now = timezone.now()
    Bind.objects.all().delete()
    Worker.objects.all().delete()
    Batch.unscoped.update(lease=None)
    for schedule in Schedule.unscoped.filter(next_run_at__lte=now):
        Schedule.unscoped.filter(id=schedule.id).update(next_run_at=next(schedule.times_after(now), None))
    uncertain = Q(status__in=[SendStatus.SENDING, SendStatus.PAUSED]) | Q(status=SendStatus.SCHEDULED, send_at__lte=now)
    return Send.unscoped.filter(uncertain).update(status=SendStatus.HELD, hold=Send.Hold.RESTORED)
