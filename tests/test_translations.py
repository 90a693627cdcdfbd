import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polib
import pytest

ROOT = Path(__file__).parents[1]
CATALOGUE = "locale/pl/LC_MESSAGES/django.po"


def polish_texts(entry):
    return entry.msgstr_plural.values() or [entry.msgstr]


def test_every_text_is_translated_with_its_placeholders():
    for entry in polib.pofile(str(ROOT / CATALOGUE)):
        assert entry.translated(), entry.msgid
        for text in polish_texts(entry):
            assert set(re.findall(r"%\(\w+\)\w", text)) == set(
                re.findall(r"%\(\w+\)\w", entry.msgid_plural or entry.msgid)
            )


@pytest.mark.parametrize(
    "pattern",
    [
        r"%\((customer|company)\)s\.",  # "Sp. z o.o." has its own full stop.
        r"dwuskładnikow|kod\w* zapasow|harmonogram|\bemail\b",  # See the glossary's Polish names.
        r"\b(Pan|Pani|Państw\w+|Proszę)\b|\w(łeś|łaś)\b",  # We say "Ty", to a reader of either gender.
        r"(?<![\w/])(twój|twoj\w+|ciebie|tobie|cię|ci)\b",  # And we write that with a capital.
    ],
)
def test_the_polish_keeps_to_the_house_style(pattern):
    entries = [*polib.pofile(str(ROOT / CATALOGUE)), *polib.pofile(str(ROOT / "locale/pl/libraries.po"))]
    texts = [text.replace("%(email)s", "") for entry in entries for text in polish_texts(entry)]
    assert [text for text in texts if re.search(pattern, text)] == []


@pytest.mark.skipif(not shutil.which("xgettext"), reason="GNU gettext is not installed")
def test_the_catalogue_has_exactly_the_texts_of_the_code(tmp_path):
    for folder in ("panel", "accounts", "billing", "messaging", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "locale").mkdir()
    extract = (
        "from django.core.management import execute_from_command_line as run; run(['', 'makemessages', '-l', 'pl'])"
    )
    subprocess.run([sys.executable, "-c", extract], cwd=tmp_path, check=True, env={"PATH": os.environ["PATH"]})
    found, kept = (
        {(each.msgctxt, each.msgid) for each in polib.pofile(str(root / CATALOGUE))} for root in (tmp_path, ROOT)
    )
    assert found == kept


def test_pages_are_polish_until_english_is_chosen(shop, client):
    client.force_login(shop.owner)
    page = client.get("/", headers={"Accept-Language": "en"}).text
    assert "Pulpit" in page
    assert "100,00\xa0zł" in page
    assert "Dashboard" in client.post("/language/", {"language": "en", "next": "/"}, follow=True).text
    shop.owner.refresh_from_db()
    assert shop.owner.language == "en"


def test_the_api_speaks_polish_when_asked(shop):
    answer = shop.api.post("/sends", {"Accept-Language": "pl-PL"}, to=["500600700"], text="").json()
    assert answer["detail"] == "Wpisz treść wiadomości."


def test_a_sentence_starts_with_a_capital_in_polish_too():
    """The greeting of an email ends with "!", so the same sentence can open an email or stand on a page."""
    sentences = [each for each in polib.pofile(str(ROOT / CATALOGUE)) if re.fullmatch("[A-Z].*[.:]", each.msgid)]
    assert [text for each in sentences for text in polish_texts(each) if text[0].islower()] == []
