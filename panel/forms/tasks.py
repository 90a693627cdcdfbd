from celery import shared_task
from django.utils import timezone

from panel.forms import kept_files, once
from panel.forms.models import SentForm


@shared_task
def forget_old_forms() -> None:
    """Delete the answers and the chosen files that no form will ask for again."""
    SentForm.objects.filter(changed_at__lt=timezone.now() - once.REMEMBERED_FOR).delete()
    kept_files.forget_old_files()
