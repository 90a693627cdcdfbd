"""PDFs, from the Typst templates in templates/pdf/."""

import functools
import json
import threading
from importlib import resources
from typing import Any

import typst
from django.conf import settings

_one_at_a_time = threading.Lock()  # A compiler keeps state between runs.


def render(template: str, data: dict[str, Any]) -> bytes:
    with _one_at_a_time:
        pdf = _compiler(template).compile(format="pdf", sys_inputs={"data": json.dumps(data)})
    assert isinstance(pdf, bytes)
    return pdf


@functools.cache
def _compiler(template: str) -> typst.Compiler:
    fonts = str(resources.files("font_source_sans_pro") / "files")
    return typst.Compiler(
        str(settings.ASSETS / f"templates/pdf/{template}.typ"), font_paths=[fonts], ignore_system_fonts=True
    )
