"""Polish pages have no English from a library, a model or a field. `test_translations` covers our own texts."""

import ast
import functools
import importlib
import re
from pathlib import Path

import polib
import pytest
from django.contrib import admin
from django.contrib.admin.utils import flatten_fieldsets, label_for_field
from django.db import models
from django.db.models.deletion import get_candidate_relations_to_delete
from django.forms import ModelForm
from django.utils import translation
from django.utils.functional import Promise
from django.utils.translation import templatize, trans_real

from accounts.models import Customer, User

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
SAME_IN_POLISH = {"id", "nip", "regon", "krs", "url", "tls", "system_type", "vaspid", "vasid"}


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


def words_of(model_admin, request):
    """What an admin page or an inline calls its model, columns, filters and fields."""
    options = model_admin.model._meta
    yield "name", options.verbose_name
    yield "plural", options.verbose_name_plural
    declared = {**model_admin.form.declared_fields, **getattr(model_admin, "add_form", ModelForm).declared_fields}
    filters = [each for each in getattr(model_admin, "list_filter", ()) if isinstance(each, str)]
    names = [*getattr(model_admin, "list_display", ()), *filters, *model_admin.readonly_fields]
    fieldsets = [*model_admin.get_fieldsets(request), *(model_admin.fieldsets or ())]
    for name in [*names, *flatten_fieldsets(fieldsets)]:
        if name in declared:
            yield name, declared[name].label or label_for_field(name, model_admin.model, model_admin)
        elif "__" not in str(name):
            yield name, label_for_field(name, model_admin.model, model_admin)


def test_every_model_and_field_in_admin_has_a_polish_name(rf, presets):
    request = rf.get("/")
    request.user = User.objects.create_superuser("staff@example.com")
    pages = list(admin.site._registry.values())
    pages += [inline for page in pages for inline in page.get_inline_instances(request)]

    def words_in(language):
        with translation.override(language):
            return {
                (page.model._meta.label, str(key)): str(word).lower()
                for page in pages
                for key, word in words_of(page, request)
            }

    english, polish = words_in("en"), words_in("pl")
    # Some words, such as "status", are translated as themselves.
    catalogue = trans_real.translation("pl")._catalog
    same = SAME_IN_POLISH | {text.lower() for source, text in catalogue.items() if text.lower() == str(source).lower()}
    assert {key: word for key, word in polish.items() if word == english[key] and word not in same} == {}


def listed_when_deleting(model, found):
    """Add to `found` the models whose rows go with a row of this one, or keep it from going."""
    for relation in get_candidate_relations_to_delete(model._meta):
        related = relation.related_model
        if relation.on_delete in (models.CASCADE, models.PROTECT) and related not in found:
            found.add(related)
            if relation.on_delete is models.CASCADE:
                listed_when_deleting(related, found)


def test_whatever_admin_lists_before_deleting_has_a_polish_name_and_a_description(rf, presets):
    request = rf.get("/")
    request.user = User.objects.create_superuser("staff@example.com")
    listed = set(admin.site._registry)
    for model, page in admin.site._registry.items():
        if page.has_delete_permission(request) and model is not Customer:  # Its page lists no rows.
            listed_when_deleting(model, listed)
    unnamed = [model._meta.label for model in listed if not isinstance(model._meta.verbose_name, Promise)]
    undescribed = [model._meta.label for model in listed if model.__str__ is models.Model.__str__]
    assert (sorted(unnamed), sorted(undescribed)) == ([], [])
