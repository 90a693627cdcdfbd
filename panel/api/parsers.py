from collections.abc import Mapping
from typing import IO, Any

from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.utils import json

from panel.reading import TooManyValues, check_strings, read_json


class TolerantJSONParser(JSONParser):
    """Takes the byte-order marks and the UTF-16 that Windows tools produce.

    A view that has one long list can name its limit: its `too_many_values` returns the Refusal to raise.
    """

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        body = stream.read()
        check_strings(body)
        try:
            return read_json(body, parse_constant=json.strict_constant)
        except TooManyValues:
            view = (parser_context or {}).get("view")
            raise getattr(view, "too_many_values", TooManyValues)() from None
        except UnicodeDecodeError:
            raise ParseError(_("The body is not UTF-8.")) from None
        except (ValueError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %(reason)s") % {"reason": error}) from None


class AlwaysAnswer(DefaultContentNegotiation):
    """Each route has one form of answer, so `Accept: text/csv` on a download is no reason to refuse."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type
