from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from messaging.contacts.imports.models import CAUSES, Import
from panel.tables.export import download, unprotect


def download_faults(job: Import) -> HttpResponseBase:
    """The file's own columns come first, so that it can be mended and imported again."""
    labels = job.layout.get("labels", [])
    causes = {code: str(label) for code, label in CAUSES.items()}
    blanks = [""] * len(labels)
    rows = (
        [*map(unprotect, [*fault.cells, *blanks][: len(labels)]), fault.row, causes[fault.code]]
        for fault in job.faulty_rows.order_by("id").iterator(5000)
    )
    return download(_("rows-with-errors"), "csv", [*labels, _("Row in the file"), _("What is wrong")], rows, 0)
