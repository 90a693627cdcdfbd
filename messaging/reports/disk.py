"""Warning staff before the disk that holds the installation's data is full."""

import shutil

from django.conf import settings
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from accounts.mail import notify_staff

MIN_FREE_SHARE = 0.1
AMPLE_BYTES = 20 * 2**30  # So much is enough, however large the disk.


def shortage() -> str | Promise:
    """A warning if the disk of PANEL_HOME is nearly full, or else an empty text."""
    disk = shutil.disk_usage(settings.CONFIG.home.path)
    if disk.free >= min(disk.total * MIN_FREE_SHARE, AMPLE_BYTES):
        return ""
    return format_lazy(_("The disk is nearly full: {} MB are left. When it is full, sending stops"), disk.free // 2**20)


def warn_staff() -> None:
    """Emails those who manage the installation, once a day for as long as the shortage lasts."""
    if warning := shortage():
        context = {"title": warning, "path": reverse("admin:index")}
        notify_staff("accounts.change_operator", "for_staff", context, f"staff:disk:{timezone.localdate()}")
