"""Model fields shared by several apps."""

import base64
import functools
import hashlib
from typing import Any

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import models


def amount_field(label: Any, **options: Any) -> Any:
    """Money or package units. Four decimals hold any rate."""
    return models.DecimalField(label, max_digits=16, decimal_places=4, **options)


@functools.cache
def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(f"fields:{settings.SECRET_KEY}".encode()).digest()))


def encrypt(text: str) -> str:
    return _cipher().encrypt(text.encode()).decode()


def decrypt(token: str) -> str:
    try:
        return _cipher().decrypt(token).decode()
    except InvalidToken:
        raise ImproperlyConfigured(
            "A stored password was encrypted with another secret key. Every machine needs the same "
            "PANEL_SECRET_KEY; if the key is lost, enter the password again."
        ) from None


def money_field(label: Any, **options: Any) -> Any:
    """An amount on a document or in a bank, which has whole grosze."""
    return models.DecimalField(label, max_digits=14, decimal_places=2, **options)
