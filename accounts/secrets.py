"""Generated passwords, and secrets that are shown once and stored as digests."""

import hashlib

from django.utils.crypto import get_random_string


def new_secret() -> str:
    """Make 40 random letters and digits, for a token or a link."""
    return get_random_string(40)


def digest(secret: str) -> str:
    """Hash a secret for storing. A secret has over 200 random bits, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_password() -> str:
    """Make a password that is easy to copy by hand: three groups of five characters."""
    return "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(3))
