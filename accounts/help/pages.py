"""The help centre. Its pages are the TOML files beside this one, a file for each language."""

import functools
import tomllib
from importlib import resources
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import translation

from accounts.access import may_open


@functools.cache
def topics(language: str) -> dict[str, dict[str, Any]]:
    """Read the help pages of a language, by their slugs."""
    return tomllib.loads(resources.files("accounts.help").joinpath(f"{language}.toml").read_text("utf-8"))


@login_required
def help_page(request: HttpRequest, slug: str = "") -> HttpResponse:
    """Show one help page, or with no slug the list of them."""
    known = topics(translation.get_language())
    if slug and slug not in known:
        raise Http404
    topic = known.get(slug)
    context = {
        "topics": known.items(),
        "topic": topic,
        "slug": slug,
        "may_go": topic and may_open(request, topic["page"]),
    }
    return render(request, "help.html", context)
