from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser
from rest_framework.utils import json

from panel.errors import Refusal


class BoundedJSONParser(JSONParser):
    """Refuses a huge body before reading it, and takes the byte-order marks that Windows tools add."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        declared = parser_context["request"].META.get("CONTENT_LENGTH") if parser_context else 0
        if int(declared or 0) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            raise Refusal("request_too_large", _("A request may have at most 10 MB."), status=413)
        try:
            return json.loads(stream.read())
        except UnicodeDecodeError:
            raise ParseError(_("The body is not UTF-8.")) from None
        except (ValueError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %(reason)s") % {"reason": error}) from None
