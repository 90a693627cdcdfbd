"""Writes a release's dump: `.venv/bin/python -m tests.releases.make VERSION`. All its data is invented."""

import dataclasses
import os
import sys
import uuid
from pathlib import Path

from tests.benchmarks.measuring import start_django
from tests.plain import phones

KEY = "the key of the stored dumps, and of nothing else"


def act():
    """What the demo's history leaves out, through the product's own rules."""
    from messaging.demo.cast import STAFF_EMAIL
    from tests.cast import PHONE, Company, Courier, User, browser_of, complain, pdf, picture

    shop, firm = Company(), Company("smsc-mmsc")
    browser_of(User.objects.get(email=STAFF_EMAIL)).post("/admin/senders/reservedname/add/", {"name": "Przyklad"})
    shop.buy("sms-500")
    shop.load("Telefon;Imię;Miasto\n500600700;Ala;Łódź\n1;x;y", group="Klienci")
    shop.browser.post("/users/", {"email": "nowa@example.com", "role": "viewer"})
    shop.api.post("/webhooks", url="https://shop.invalid/", topics=["message.status"])
    shop.api.post("/templates", name="Powitanie", text="Cześć")
    shop.api.post(
        "/schedules", send={"groups": ["Klienci"], "text": "Hej {{first_name}}"}, repeat="daily", time="12:00"
    )
    shop.api.post("/opt-outs", phone="600100200")
    shop.api.post("/rentals", number="+48100000010", keyword="KLUB")
    shop.api.post("/inbound-rules", action="email", target="biuro@example.com")
    firm.api.post("/smpp-accounts")
    firm.send(type="mms", files=[firm.upload(picture(1))["id"]])
    complain(shop, uploads=pdf())
    shop.deliver(2)
    Courier().hear(PHONE, "+48100000010", "KLUB tak")
    shop.send()
    firm.send(phones(5001))
    return shop


def fill(model, **given):
    """One plausible row for a table that nothing above reaches."""
    from django.db import models
    from django.utils import timezone

    samples = {
        models.DateTimeField: timezone.now(),
        models.DateField: timezone.localdate(),
        models.UUIDField: uuid.uuid4(),
        models.BinaryField: b"\0x",
        models.BooleanField: False,
        models.JSONField: {},
        models.IntegerField: 1,
        models.DecimalField: 1,
        models.CharField: "x",
        models.TextField: "x",
    }
    for field in model._meta.concrete_fields:
        if field.name in given or field.null or field.has_default() or (field.auto_created and field.primary_key):
            continue
        if field.is_relation:
            given[field.name] = field.related_model._base_manager.last() or fill(field.related_model)
        else:
            given[field.name] = (
                field.choices[0][0]
                if field.choices
                else next((value for kind, value in samples.items() if isinstance(field, kind)), [])
            )
    return model._base_manager.create(**given)


def main(version):
    import tests.servers  # noqa: F401

    os.environ["PANEL_SECRET_KEY"] = KEY
    start_django()
    from django.apps import apps
    from django.conf import settings
    from django.core.management import call_command

    from messaging.carriers.models import Link
    from tests.cast import User, assert_books_add_up

    settings.ALLOWED_HOSTS.append("testserver")
    settings.CONFIG = dataclasses.replace(settings.CONFIG, demo=True)
    call_command("prepare", start=True)
    shop, link = act(), Link(name="Plus", is_enabled=False)
    link.password = "haslo"
    link.save()
    special = {"Promotion": {"plan": shop.contract.plan}}
    for model in apps.get_models(include_auto_created=True):
        if not model._base_manager.exists():
            fill(model, **special.get(model.__name__, {}))
    User.objects.update(password="!")
    assert_books_add_up()
    call_command("backup", Path(__file__).with_name(f"{version}.zip"))


if __name__ == "__main__":
    main(sys.argv[1])
