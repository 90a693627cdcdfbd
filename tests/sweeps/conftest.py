import pytest
import time_machine
from django.template import Engine, Template
from django.test import override_settings
from django.utils import translation

from panel.broker import redis_client
from tests.plain import in_warsaw
from tests.sweeps.crawling import Crawl, log_in
from tests.sweeps.emails import Emails
from tests.sweeps.finding import find_forms
from tests.sweeps.tables import Copy, undone
from tests.sweeps.world import NOW, build

# Where the crawls begin. No page links to the last ones of each list.
ENTRANCES = ["/", "/status/", "/simulator/", "/accounts/2fa/reauthenticate/"]
ENTRANCES_OF_STRANGERS = ["/accounts/login/", "/pricing/", "/status/"]
ENTRANCES_OF_STAFF = ["/admin/", "/admin/going-live/"]


@pytest.fixture(scope="package")
def set_clock():
    with time_machine.travel(in_warsaw(NOW)) as traveller:
        yield lambda text=NOW: traveller.move_to(in_warsaw(text))


@pytest.fixture(scope="package")
def emails():
    """It notes which templates of emails are used. Pages' contexts are not noted, which saves much time."""
    found, get_template = Emails(), Engine.get_template

    def noting(engine, name):
        found.templates.add(name)
        return get_template(engine, name)

    with pytest.MonkeyPatch.context() as patch, override_settings(EMAIL_BACKEND="panel.outbox.backend.OutboxBackend"):
        patch.setattr(Engine, "get_template", noting)
        patch.setattr(Template, "_render", lambda template, context: template.nodelist.render(context))
        yield found


@pytest.fixture(scope="package")
def world(django_db_setup, django_db_blocker, set_clock, emails):
    """It is committed, so that requests on other connections see it, and taken back after the last of these tests."""
    with django_db_blocker.unblock():
        empty = Copy()
    try:
        with django_db_blocker.unblock(), translation.override("en"):
            redis_client().flushdb()
            built = build(set_clock)
        yield built
    finally:
        with django_db_blocker.unblock():
            empty.restore()


@pytest.fixture(scope="package")
def crawl(world, emails, set_clock, django_db_blocker):
    found = Crawl()

    def follow_links(user, start, role, customer=""):
        set_clock()  # So that no session grows old enough to be asked for its password again.
        found.follow_links(log_in(user, confirms=role == "owner"), start, role, customer)

    with django_db_blocker.unblock():
        follow_links(None, ENTRANCES_OF_STRANGERS + world.secret_links, "stranger")
        for state, team in world.teams.items():
            for role, user in team.items():
                follow_links(user, ENTRANCES if role == "owner" else ["/"], role, state)
        follow_links(world.staff, ENTRANCES_OF_STAFF, "staff")
        follow_links(world.onlooker, ["/admin/"], "onlooker")
        with undone():
            emails.follow_links()
    return found


@pytest.fixture(scope="package")
def forms(crawl, emails, set_clock, django_db_blocker):
    with django_db_blocker.unblock():
        return find_forms(crawl, emails, set_clock)
