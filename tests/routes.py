"""Listing every route, for the tests that must leave none out."""

import re

from django.urls import URLResolver, get_resolver


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, prefix + str(each.pattern))
        else:
            yield prefix + str(each.pattern), each


def names_of_routes():
    """Those of the panel and of admin, but not of the API and the gateways."""
    pages = [each.name for path, each in routes() if each.name and not re.match(r"\^?(api|compat)/", path)]
    return {name if name in get_resolver().reverse_dict else f"admin:{name}" for name in pages}
