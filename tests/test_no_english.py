"""Polish pages have no English from a library, a model or a field. `test_translations` covers our own texts."""

import ast
import functools
import importlib
import re
from pathlib import Path

import polib
import pytest
from django.utils import translation
from django.utils.translation import templatize, trans_real

LIBRARIES = polib.pofile(str(Path(__file__).parents[1] / "locale/pl/libraries.po"))
STRING = r"""u?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*"""
CALL = re.compile(rf"\b(?:_|n?gettext)\(\s*((?:{STRING})+)")
PLACEHOLDER = re.compile(r"%(?:\(\w+\))?[sd]|\{[\w:]*\}")
# The files whose texts our users can meet.
SHOWN = {
    "unfold": ["*.py", "mixins/*.py", "templatetags/*.py", "templates/**/*.html"],
    "allauth": [
        "account/adapter.py",
        "account/forms.py",
        "mfa/adapter.py",
        "templates/account/**/*",
        "templates/mfa/**/*",
    ],
    "django": ["forms/*.py", "core/validators.py", "contrib/admin/*.py", "contrib/auth/password_validation.py"],
    "rest_framework": ["exceptions.py", "serializers.py", "fields.py", "validators.py"],
}
NEVER_SHOWN = {
    'Enter a valid "slug" consisting of Unicode letters, numbers, underscores, or hyphens.',
    "Must be a valid UUID.",
}


def folder_of(package):
    return Path(importlib.import_module(package).__file__).parent


@functools.cache
def texts_shown_by(package):
    found = set()
    for file in (file for pattern in SHOWN[package] for file in folder_of(package).glob(pattern) if file.is_file()):
        source = file.read_text() if file.suffix == ".py" else templatize(file.read_text())
        found |= {ast.literal_eval(f"({literal})") for literal in CALL.findall(source)}
    return found


def has_polish(text):
    catalogue = trans_real.translation("pl")._catalog
    return bool(catalogue.get(text) or catalogue.get((text, 0)))


@pytest.mark.parametrize("package", SHOWN)
def test_a_library_s_texts_have_polish(package):
    assert len(texts_shown_by(package)) > 50
    assert {text for text in texts_shown_by(package) if not has_polish(text)} <= NEVER_SHOWN


def test_our_words_for_a_library_are_used_and_still_match_its_texts():
    known = {package: set(texts_shown_by(package)) for package in SHOWN}
    for package, texts in known.items():
        for file in folder_of(package).glob("**/pl/LC_MESSAGES/django.mo"):
            texts.update(entry.msgid for entry in polib.mofile(str(file)))
    assert [entry.msgid for entry in LIBRARIES if entry.msgid not in known[entry.occurrences[0][0]]] == []
    for entry in LIBRARIES:
        for text in entry.msgstr_plural.values() or [entry.msgstr]:
            assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(entry.msgid)), entry.msgid
    with translation.override("pl"):
        assert translation.gettext("Two-Factor Authentication") == "Weryfikacja dwuetapowa"
