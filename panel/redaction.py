"""Showing a web address to someone who must not be able to use it."""

import re

from django.db.models import F, Func, TextField, Value

_ADDRESS = re.compile(r"(https?://)(?:[^/\s]*@)?([^?\s]*)(?:\?\S*)?", re.IGNORECASE)


def without_credentials(text: str) -> str:
    """Take the login and the query out of every address in a text. Either may hold a password or a key."""
    return _ADDRESS.sub(r"\1\2", text)


def without_credentials_in(column: str) -> Func:
    """Do the same to a column, in SQL. A search must use this, or it would let someone guess what is hidden."""
    arguments = [Value(_ADDRESS.pattern), Value(r"\1\2"), Value("gi")]
    return Func(F(column), *arguments, function="regexp_replace", output_field=TextField())
