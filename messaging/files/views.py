import io
from datetime import timedelta

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.rules import existing_contract
from billing.offers.directions import TYPICAL
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.schedules.uses import uses_of
from messaging.sends.views.deleting import will_still_go
from panel.pages import bound, reporting
from panel.paging import page_of


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File"))
    kind = forms.ChoiceField(
        label=_("For"),
        choices=[
            ("mms", _("MMS: a picture or a document of up to 300 KB")),
            ("voice", _("A voice message: a WAV of up to 60 seconds")),
        ],
        initial="mms",
        widget=forms.RadioSelect,
    )
    shrink = forms.BooleanField(label=_("Shrink a photo that is too large"), required=False, initial=True)


@customer_view(Permission.SEND)
def listing(request: CustomerRequest) -> HttpResponse:
    form = bound(UploadForm, request)
    if form.is_valid():
        file, kind, shrink = (form.cleaned_data[name] for name in ("file", "kind", "shrink"))
        with reporting(request, _("The file has been added."), form):
            library.add(request.customer, kind, file.name, file.read(library.MAX_UPLOAD + 1), shrink)
            return redirect("files")
    page = page_of(request, library.files_of(request.customer).filter(is_listed=True), 20)
    tariff = existing_contract(request.customer).tariff()
    uses = uses_of(request.customer)
    rows = [
        (file, tariff.price(file.kind, TYPICAL, file.units), will_still_go(uses.of_file(file.id)))
        for file in page.items
    ]
    return render(request, "files/list.html", {"form": form, "page": page, "rows": rows})


@customer_view(Permission.READ)
def content(request: CustomerRequest, id: int) -> HttpResponseBase:
    return library.serve(get_object_or_404(MediaFile.objects.of(request.customer), id=id))


@require_POST
@customer_view(Permission.SEND)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    found = get_object_or_404(library.files_of(request.customer), id=id)
    library.remove(found)
    audit.record(request, audit.Action.DELETED, found)
    messages.success(request, _("The file has been removed from the list."))
    return redirect("files")


def public(request: HttpRequest, code: str) -> HttpResponseBase:
    try:
        file = get_object_or_404(MediaFile.unscoped, id=signing.loads(code, salt="file", max_age=timedelta(days=4)))
    except signing.BadSignature:
        raise Http404 from None
    return FileResponse(
        io.BytesIO(file.content), as_attachment=True, filename=file.name, content_type=file.content_type
    )
