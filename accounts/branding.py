"""The operator's logo, on pages and documents."""

import base64
import contextlib
import struct

from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from accounts.models import Operator
from panel import conversions, pictures
from panel.errors import as_validation_error

MAX_BYTES = 5 * 2**20
MAX_PIXELS = 30_000_000
SIZE = (600, 160)


def read_logo(upload: UploadedFile) -> bytes:
    """Shrink an uploaded picture to a small PNG, or raise ValidationError."""
    if (upload.size or 0) <= MAX_BYTES:
        with contextlib.suppress(ValueError, conversions.TooHeavy), as_validation_error():
            return conversions.convert(pictures.small_png, upload.read(), SIZE, MAX_PIXELS)
    raise ValidationError(_("Give a PNG or JPEG picture of up to 5 MB."))


def logo_as_svg() -> str:
    """Return the logo wrapped in SVG, because a PDF's template gets only text. It is "" if there is no logo."""
    if not (png := bytes(Operator.get().logo)):
        return ""
    size = 'width="{}" height="{}"'.format(*struct.unpack_from(">II", png, 16))
    image = f'<image {size} href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{image}</svg>'


def logo(request: HttpRequest) -> HttpResponse:
    """Serve the operator's logo to anyone."""
    if not (png := Operator.get().logo):
        raise Http404
    return HttpResponse(png, "image/png", headers={"Cache-Control": "max-age=86400"})
