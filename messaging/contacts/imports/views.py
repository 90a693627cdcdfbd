import itertools

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.contacts.imports import running, tasks, uploads
from messaging.contacts.imports.faults import download_faults
from messaging.contacts.imports.forms import MappingForm, UploadForm
from messaging.contacts.imports.layout import sample_of
from messaging.contacts.imports.models import Import
from messaging.contacts.rules import groups_of
from panel.pages import bound, reporting
from panel.tables.delimited import guess_separator

ROWS_SHOWN = 6
FAULTS_SHOWN = 20


@customer_view(Permission.CONTACTS)
def upload(request: CustomerRequest) -> HttpResponse:
    form = bound(UploadForm, request)
    if form.is_valid():
        with reporting(request, "", form):
            return redirect("import", uploads.receive(request.customer, form.upload()).id)
    return render(
        request,
        "imports/upload.html",
        {"form": form, "imports": Import.objects.of(request.customer).order_by("-id")[:8]},
    )


@customer_view(Permission.CONTACTS)
def detail(request: CustomerRequest, id: int) -> HttpResponse:
    job = get_object_or_404(Import.objects.of(request.customer), id=id)
    if job.status == Import.Status.DRAFT:
        return _preview(request, job)
    context = {"job": job, "progress": running.progress(job), "faults": job.faulty_rows.order_by("id")[:FAULTS_SHOWN]}
    return render(request, "imports/result.html", context)


@customer_view(Permission.CONTACTS)
def faults(request: CustomerRequest, id: int) -> HttpResponseBase:
    return download_faults(get_object_or_404(Import.objects.of(request.customer), id=id))


def _preview(request: CustomerRequest, job: Import) -> HttpResponse:
    form = bound(MappingForm, request, job=job)
    if form.is_valid():
        given = form.cleaned_data
        with reporting(request, "", form):
            if form.rereads():
                _reread(job, form)
                messages.info(request, _("We have read the file again. Check the columns."))
                form = MappingForm(job=job, initial={name: given[name] for name in ("group_name", "consent_source")})
            elif "reread" not in request.POST:
                job.layout |= {
                    "targets": [given[column.name] for column in form.columns()],
                    "month_first": given["month_first"],
                }
                job.group_name = given["group_name"]
                job.consent_source = given["consent_source"]
                tasks.start(job)
                audit.record(request, audit.Action.IMPORTED, job.file_name, customer=request.customer)
                return redirect("import", job.id)
    width = len(job.layout["targets"])
    shown = sample_of(itertools.islice(uploads.data_rows(job), ROWS_SHOWN))
    context = {
        "job": job,
        "form": form,
        "rows": [[*cells, *[""] * width][:width] for _number, cells in shown],
        "groups": [group for group in groups_of(request.customer) if group.filter is None],
    }
    return render(request, "imports/preview.html", context)


def _reread(job: Import, form: MappingForm) -> None:
    given = form.cleaned_data
    changed = form.changed_data
    sheet = job.sheets[given["sheet"]]
    if "encoding" in changed:
        sheet["encoding"] = given["encoding"]
        sheet["separator"] = guess_separator(job.folder / sheet["path"], given["encoding"])
    if "separator" in changed:
        sheet["separator"] = given["separator"]
    uploads.set_layout(
        job, uploads.guess(job, given["sheet"], given["header_row"] if "header_row" in changed else None)
    )
    job.save(update_fields=["sheets", "layout", "lines"])
