"""The exception with which every business rule says no."""

import contextlib
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import ValidationError
from django.forms import BaseForm
from django.utils.functional import Promise


class Refusal(Exception):
    """A rule said no. The API shows it as a problem document, a page as a form error.

    `code` is stable and documented, `field` names the input at fault, and `details` join the document.
    """

    def __init__(
        self, code: str, message: str | Promise, *, status: int = 422, field: str = "", **details: Any
    ) -> None:
        super().__init__(code)
        self.code = code
        self.message = message
        self.status = status
        self.field = field
        self.details = details

    def __str__(self) -> str:
        return str(self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets it be pickled, to come back from another process."""
        return type(self), (self.code, str(self)), vars(self) | {"message": str(self)}

    def add_to(self, form: BaseForm) -> None:
        """Show it as an error of its field, or of the whole form if that has no such field."""
        form.add_error(self.field if self.field in form.fields else None, str(self))


@contextlib.contextmanager
def as_validation_error() -> Iterator[None]:
    """Turn a Refusal in the block into a ValidationError, so that a form's `clean` can call a rule."""
    try:
        yield
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from None
