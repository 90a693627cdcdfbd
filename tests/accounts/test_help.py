import re

import polib
import pytest
from django.conf import settings
from django.urls import reverse

from accounts.help.pages import topics
from accounts.models import User
from accounts.roles import Role
from tests.cast import browser_of


@pytest.mark.parametrize("language", ["pl", "en"])
def test_help_names_only_labels_and_pages_that_exist(shop, language):
    catalogue = polib.pofile(str(settings.ASSETS / "locale/pl/LC_MESSAGES/django.po"))
    labels = {entry.msgstr if language == "pl" else entry.msgid for entry in catalogue}
    assert topics("pl").keys() == topics("en").keys()
    shop.browser.cookies["django_language"] = language
    for slug, topic in topics(language).items():
        assert set(re.findall("[„“](.*?)”", " ".join(topic["text"]))) - labels == set()
        assert "pomoc@example.com" in shop.browser.get(f"/help/{slug}/").text
        assert shop.browser.get(reverse(topic["page"])).status_code == 200


def test_help_links_to_a_page_exactly_for_those_who_may_open_it(shop):
    users = [shop.colleague(role).user for role in Role if role != Role.OWNER]
    for user in [*users, User.objects.create_user("nobody@example.com")]:
        browser = browser_of(user)
        for slug, topic in topics("en").items():
            opens = browser.get(reverse(topic["page"])).status_code == 200
            assert ("Go there" in browser.get(f"/help/{slug}/").text) == opens, (user, slug)
