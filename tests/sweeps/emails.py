"""Opening the links in emails as their readers."""

import dataclasses
import re

from django.conf import settings
from django.db.models import Max
from django.test import Client

from accounts.models import User
from panel.outbox.models import Mail
from tests.cast import mails
from tests.sweeps.crawling import fault_of, route_of


@dataclasses.dataclass
class Emails:
    """What was found by reading the outbox."""

    templates: set = dataclasses.field(default_factory=set)
    faults: list = dataclasses.field(default_factory=list)
    opened: set = dataclasses.field(default_factory=set)  # Each a route, and the kind of its reader.

    @staticmethod
    def last_id():
        return Mail.objects.aggregate(id=Max("id", default=0))["id"]

    def follow_links(self, after=0):
        """Open the links of the emails that came after that one. One who has no login is a stranger."""
        for mail in mails(after=after):
            reader = User.objects.filter(email=mail["To"]).first()
            roles = tuple(reader.memberships.values_list("role", flat=True)) if reader else None
            text = mail.get_body(["plain"]).get_content()
            for url in re.findall(rf"(?:{re.escape(settings.CONFIG.url)}|http://testserver)(/\S*)", text):
                if (seen := (route_of(url), roles)) not in self.opened:
                    self.opened.add(seen)
                    browser = Client(raise_request_exception=False)
                    if reader:
                        browser.force_login(reader)
                    fault = fault_of(browser.get(url, follow=True))
                    if fault:
                        self.faults.append(f"“{mail['Subject']}” to {mail['To']} links to {url}: {fault}")
