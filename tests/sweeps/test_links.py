"""As each role, every link on every page and in every email opens."""

import pytest
from django.conf import settings

from tests.routes import names_of_routes
from tests.sweeps.crawling import route_of

pytestmark = pytest.mark.django_db

NOT_REACHED = {
    # Programs call these, or pages do in the background.
    *("metrics", "carrier-callback", "public-file", "public-text", "preview", "favicon", "logo"),
    *("admin:autocomplete", "admin:jsi18n"),
    # They come with Django and allauth, and the product does not use them.
    *("account_confirm_login_code", "account_confirm_reauthentication_code", "account_request_reauthentication_code"),
    *("account_inactive", "account_set_password", "account_signup"),
    *("admin:login", "admin:password_change_done", "admin:view_on_site"),
    # Only a redirect or a copied address leads to these.
    *("account_email_verification_sent", "account_reset_password_done", "account_reset_password_from_key_done"),
    *("mfa_authenticate", "referral"),
    # They need KSeF. The tests of KSeF in tests/billing open them.
    *("admin:invoices_filing_send_again", "admin:invoices_filing_void"),
    *("admin:invoices_filing_receipt", "admin:invoices_filing_xml"),
}


def test_every_link_on_a_page_opens_for_whoever_is_shown_it(crawl):
    assert not crawl.faults, "\n".join(crawl.faults)


def test_opening_a_page_stores_nothing(crawl):
    """Except that a download is logged, and a conversation or the recovery codes are marked as seen."""
    assert crawl.changed <= {"accounts_auditevent", "inbox_conversation", "mfa_authenticator"}


def test_every_page_is_reached(crawl, forms, emails):
    """A new page needs a link to it, and the records that make that link appear in `world`."""
    forms_sent = {route_of(way.form.url) for way in forms.ways.values()}
    reached = {each.split()[0] for each in crawl.routes | forms_sent | {route for route, _reader in emails.opened}}
    of_every_table = ("_add", "_change", "_delete", "_history")  # Admin has these also where it allows none of them.
    missing = {name for name in names_of_routes() - reached if not name.endswith(of_every_table)}
    assert missing == NOT_REACHED, " ".join(sorted(missing ^ NOT_REACHED))


def test_every_link_in_an_email_opens_for_its_reader(forms, emails):
    assert not emails.faults, "\n".join(emails.faults)


def test_every_email_with_a_link_is_sent(forms, emails):
    """A new one needs a form that causes it, or its cause in `world`."""
    folder = settings.ASSETS / "templates"
    with_links = {
        str(each.relative_to(folder)) for each in folder.glob("mail/**/*.txt") if "panel_url" in each.read_text()
    }
    parts = {"mail/advice.txt", "mail/next_steps.txt", "mail/signature.txt", "mail/login/base.txt"}
    unsent = with_links - emails.templates - parts
    assert not unsent, sorted(unsent)
