"""Generated passwords, and secrets that are shown once and stored as digests."""

import hashlib

from django.utils.crypto import get_random_string


def new_secret() -> str:
    return get_random_string(40)


def digest(secret: str) -> str:
    """A secret has over 200 random bits, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_password() -> str:
    return "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(3))
