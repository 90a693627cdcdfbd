"""Steps that most pages with a form share."""

import contextlib
from collections.abc import Iterator
from datetime import date
from typing import Any, TypeVar

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from panel import fields
from panel.errors import Refusal
from panel.forms.kept_files import keep_files
from panel.forms.merging import merging

Form = TypeVar("Form", bound=BaseForm)


def bound(form_class: type[Form], request: HttpRequest, **options: Any) -> Form:
    """Return the form as it was posted, or else a blank one, which is never valid."""
    form = form_class(request.POST, request.FILES, **options) if request.method == "POST" else form_class(**options)
    keep_files(form, request)
    return form


def editing(form_class: type[Form], request: HttpRequest, **options: Any) -> Form:
    """Do what `bound` does, for a form that edits a record: it will change only what its user changed.

    Give the record's present values as `instance` or `initial`, also when the form is posted.
    """
    return bound(merging(form_class), request, **options)


@contextlib.contextmanager
def reporting(request: HttpRequest, success: object, form: BaseForm | None = None) -> Iterator[None]:
    """Tell the user how the block went. A refusal ends it, and is shown on the form if there is one."""
    try:
        yield
    except Refusal as refusal:
        if form is None:
            messages.error(request, str(refusal))
        else:
            refusal.add_to(form)
    else:
        if success:
            messages.success(request, str(success))


def month_named(given: str) -> date:
    """Return the first day of the month YYYY-MM, kept within 2000 to 2200, or of this month if it is unreadable."""
    try:
        return min(max(date.fromisoformat(f"{given}-01"), date(2000, 1, 1)), date(2200, 1, 1))
    except ValueError:
        return timezone.localdate().replace(day=1)


def form_view(
    request: HttpRequest, title: object, form: BaseForm, button: object, intro: object = "", **more: object
) -> HttpResponse:
    """Render a page that is one form. `link`, if given, is an address and a label to offer above it."""
    return render(request, "form_page.html", {"title": title, "form": form, "button": button, "intro": intro, **more})


def show_once(request: HttpRequest, secret: str) -> None:
    """Carry a new secret over a redirect to the same page, so that reloading it makes no second one.

    It travels as an encrypted message that pages do not list. So a second click, which gets the first one's answer,
    shows it too.
    """
    messages.success(request, fields.encrypt(secret), extra_tags=f"secret:{request.path}")


def shown_once(request: HttpRequest) -> str:
    """Return the secret that `show_once` left for this page. It is "" if there is none."""
    tag = f"secret:{request.path}"
    secrets = [message for message in messages.get_messages(request) if message.extra_tags == tag]
    return fields.decrypt(secrets[-1].message) if secrets else ""
