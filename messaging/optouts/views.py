"""The customer's list of opt-outs, and the public page behind the unsubscribe link."""

import itertools
import re

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.optouts import links, rules
from messaging.optouts.models import OptOut
from messaging.sends.models import Message
from messaging.sends.reading.history import with_phone
from messaging.text import phones
from panel.pages import bound, reporting
from panel.paging import page_of
from panel.tables.export import download

MAX_PASTED_NUMBERS = 100_000
MAX_PASTED_WORDS = 6 * MAX_PASTED_NUMBERS  # A number may be typed with spaces.


class OptOutForm(forms.Form):
    """Takes a pasted list of numbers or email addresses."""

    numbers = forms.CharField(
        label=_("Numbers or email addresses"),
        help_text=_("One a line, or separated by commas. A number stops SMS, MMS and calls; an address stops emails."),
        widget=forms.Textarea({"rows": 4}),
    )

    def clean_numbers(self) -> list[str]:
        numbers = []
        for typed in _pasted_entries(self.cleaned_data["numbers"]):
            try:
                numbers.append(phones.parse_address(typed).e164)
            except phones.BadNumber as error:
                raise forms.ValidationError(f"{typed[:40]}: {error.reason.label}") from None
        return numbers


def _pasted_entries(pasted: str) -> list[str]:
    """Split a pasted list, unless it is too long. Its words are counted first, which takes no memory."""
    surplus = itertools.islice(re.finditer(r"[^\s,;]+", pasted), MAX_PASTED_WORDS, None)
    if not any(surplus) and len(entries := phones.split_list(pasted)) <= MAX_PASTED_NUMBERS:
        return entries
    message = _("Paste at most %(count)d numbers at a time, or import a file.")
    raise forms.ValidationError(message % {"count": MAX_PASTED_NUMBERS})


@customer_view(Permission.CONTACTS)
def opt_outs(request: CustomerRequest) -> HttpResponse:
    """List and search the customer's opt-outs, with a form that adds more."""
    form = bound(OptOutForm, request)
    if form.is_valid():
        added = rules.opt_out(request.customer, form.cleaned_data["numbers"], OptOut.Source.PANEL)
        messages.success(request, _("Added to the list: %(count)d.") % {"count": added})
        return redirect("opt-outs")
    context = {"form": form, "page": page_of(request, _listed(request)), "search": _search_in(request)}
    return render(request, "optouts/list.html", context)


@customer_view(Permission.CONTACTS)
def export(request: CustomerRequest) -> HttpResponseBase:
    """Download the opt-outs that the page lists, with its search, and log that."""
    entries = _listed(request).order_by("id")
    labels = {value: str(label) for value, label in OptOut.Source.choices}
    yes = str(_("yes"))
    headings = [_("Phone"), _("Opted out"), _("Origin"), _("Time")]
    rows = ([entry.phone, yes, labels[entry.source], entry.created_at] for entry in entries.iterator(5000))
    count = entries.count()
    with reporting(request, ""):
        response = download(str(_("opt-outs")), request.GET.get("format", ""), headings, rows, count)
        audit.record(request, audit.Action.EXPORTED, f"opt-outs: {count}", customer=request.customer)
        return response
    return redirect(reverse("opt-outs", query=request.GET))


def _listed(request: CustomerRequest) -> QuerySet[OptOut]:
    return with_phone(OptOut.objects.of(request.customer), _search_in(request))


def _search_in(request: CustomerRequest) -> str:
    return request.GET.get("search", "").replace("\0", "").strip()[:254]


@require_POST
@customer_view(Permission.CONTACTS)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Take a number off the list."""
    rules.remove_opt_out(request, get_object_or_404(OptOut.objects.of(request.customer), id=id))
    messages.success(request, _("The number has been taken off the list."))
    return redirect("opt-outs")


@csrf_exempt  # The link itself is the proof, and the browser inside a messaging app may keep no cookies.
@never_cache
def unsubscribe(request: HttpRequest, code: str) -> HttpResponse:
    """Let a recipient opt out, with a button on the page that their link opens.

    Opening the link changes nothing, because phones open links by themselves to preview them.
    """
    message = Message.unscoped.filter(id=links.message_id_in(code) or 0).select_related("customer").first()
    if message is None or not message.phone:  # Its number may have been erased.
        raise Http404
    if request.method == "POST":
        rules.opt_out(message.customer_id, [message.phone], OptOut.Source.LINK)
    done = OptOut.objects.of(message.customer_id).filter(phone=message.phone).exists()
    return render(
        request,
        "optouts/unsubscribe.html",
        {"company": message.customer, "ending": message.phone[-3:], "is_email": "@" in message.phone, "done": done},
    )
