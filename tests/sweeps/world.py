"""An operator's installation after some months, with a customer in each state and a record of each kind."""

import dataclasses
import io
import re
from datetime import date, timedelta
from decimal import Decimal

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.contrib.auth.models import Group, Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from accounts.models import Customer, Membership, Operator, User
from accounts.roles import Role
from billing.claims import complaints
from billing.claims.models import Complaint, Outage
from billing.contracts import endings, joining, lifecycle, versions
from billing.contracts.models import Event
from billing.invoices import corrections, payouts
from billing.invoices.models import Document, VatRate
from billing.offers.models import Plan, Promotion, Version
from billing.packages import orders
from billing.payments import booking
from billing.payments.importing import import_statement
from billing.payments.models import Payment
from billing.shares import rules as shares
from billing.shares.models import Imbalance
from billing.shares.tasks import watch_network_shares
from messaging.carriers.models import Link, Route
from messaging.demo.cast import DEMO_OPERATOR
from messaging.inbox.models import ServiceNumber
from messaging.optouts.links import BLANK, with_link
from messaging.schedules import rules as schedules
from messaging.senders.models import Sender
from messaging.sends.models import Message
from messaging.sends.steering import holding
from panel.outbox.models import Mail
from tests.billing.test_statements import entry, mt940
from tests.browsing import open_form
from tests.cast import PHONE, Company, Courier, command, complain, mails, pdf, picture, run_beat, start_what_is_due
from tests.plain import NIP, in_warsaw

PASSWORD = "a long enough password"
NOW = "2027-03-15 10:00"


@dataclasses.dataclass
class World:
    teams: dict  # The customers by their state, each with a user in every role.
    staff: User
    onlooker: User  # Staff who may only view.
    secret_links: list  # Pages whose address is itself the key.


def build(clock):
    clock("2027-01-04 10:00")
    Operator.objects.update_or_create(DEMO_OPERATOR, id=1)
    staff = User.objects.create_superuser("staff@example.com", PASSWORD)
    onlooker = User.objects.create_user("onlooker@example.com", PASSWORD, is_staff=True)
    onlooker.groups.add(viewers := Group.objects.create(name="Podgląd"))
    viewers.permissions.set(Permission.objects.filter(codename__startswith="view_"))
    customers = {
        "shop": Company().allow_mms(),
        "debtor": Company("abonament-10000", activated=date(2026, 4, 25)),
        "monthly": Company("miesieczny-1000"),
        "direct": Company("smsc"),
        "leaving": Company(balance="0"),
        "suspended": Company("miesieczny-1000"),
        "ended": Company(balance="0"),
    }
    shop, debtor, monthly, direct, leaving, suspended, ended = customers.values()
    teams = {name: _team(company.customer, company.owner) for name, company in customers.items()}
    Customer.objects.filter(id=shop.customer.id).update(is_demo=True)  # So that it has the simulator's phones.
    shop.customer.refresh_from_db()
    endings.give_notice(ended.contract)
    clock("2027-02-01 10:00")
    run_beat()
    clock("2027-02-15 10:00")
    endings.warn_operator(monthly.contract)
    leaving.buy("sms-2500")
    shop.browser.post("/users/", {"email": "spozniony@example.com", "role": "viewer"})
    Mail.objects.latest("id").delete()  # Its link will have expired.
    command("book_payment", direct.invoices("number")[0][0], "9000")
    clock("2027-03-01 10:00")
    run_beat()
    for number, unpaid in monthly.invoices("number", "unpaid"):
        command("book_payment", number, unpaid)
    direct.send(sender="Sklep", send_at=timezone.now() + timedelta(days=8, hours=21))
    Sender.objects.of(direct.customer).delete()
    clock("2027-03-10 08:00")
    start_what_is_due()
    Sender.objects.create(customer=direct.customer, name="Sklep", status="approved")
    Outage.objects.create(kind="fault", description="Awaria", ends_at=timezone.now() + timedelta(hours=12))

    clock(NOW)
    debtor.deliver(1000)
    _let_rates_change(leaving)
    _keep_staff_busy(debtor, monthly)
    monthly.deliver(1000)
    _fill(shop)
    _suspend(suspended)
    corrections.correct_to_zero(Document.objects.of(suspended.customer).latest("id"), "Pomyłka", "zero")
    direct.order("call-forwarding")
    orders.carry_out(orders.place(direct.customer, "application-licence"))
    run_beat()
    teams |= {"to sign": _newcomer("nowa"), "signed": _newcomer("podpisana", signed=True)}
    TOTP.activate(direct.owner, generate_totp_secret())
    RecoveryCodes.activate(direct.owner)
    Membership.objects.create(customer=direct.customer, user=teams["shop"][Role.VIEWER], role=Role.VIEWER)
    Customer.objects.update(is_sole_trader=True, regon="123456785", address="ul. Długa 1\n00-001 Warszawa")
    Customer.objects.create(name="Firma bez umowy", nip="9990000089")
    return World(teams, staff, onlooker, _secret_links(shop))


def _secret_links(shop):
    forgetful = User.objects.create_user("zapominalska@example.com")
    Client().post("/accounts/password/reset/", {"email": forgetful.email})
    company = {"name": "Piekarnia", "regon": "123456785", "address": "ul. Mączna 2", "accepts": "on"}
    for email, nip in (("piekarnia@example.com", "9990000095"), (shop.owner.email, "9990000103")):
        form = open_form(Client(), "/register/prepaid/", "nip")
        form.send(**company, nip=nip, uploads=pdf(), person="Ala", email=email, password=PASSWORD)
    pattern = r"/(join|accounts/password/reset/key|accounts/confirm-email)/\S+"
    links = [re.search(pattern, each.get_body().get_content()) for each in mails()]
    unsubscribing = with_link(BLANK, Message.objects.of(shop.customer).earliest("id").id)
    return [unsubscribing, *(each[0] for each in links if each)]


def _let_rates_change(prepaid):
    """One network took most of a package, so staff changed the rates, and the customer gives notice."""
    prepaid.buy("top-up", amount="100")
    prepaid.deliver(1000)
    watch_network_shares()
    shares.change_rates(Imbalance.objects.of(prepaid.customer).get(), Decimal("0.20"), Decimal(0))
    endings.give_notice(prepaid.contract)


def _suspend(who):
    who.send()
    who.send(send_at=timezone.now() + timedelta(days=1))
    program = who.new_token("send")
    program.post("/schedules", send={"to": [PHONE], "text": "Hej"}, repeat="daily", time="12:00")
    who.browser.post(f"/tokens/{program.row.id}/revoke/")
    lifecycle.move(who.contract, Event.Kind.SUSPENDED)
    holding.review(who.customer.id)
    schedules.review(who.customer.id)


def _fill(shop):
    """Give a customer one of everything."""
    shop.load(f"Telefon;Imię;Miasto\n{PHONE};Ala;Łódź\n500600701;Ola;Ełk\n1;Zły;x", group="Stali")
    shop.api.post("/groups", name="Nowi")
    shop.send(text="Dzień dobry\nZapraszamy", sender="Sklep")
    shop.send(["500600702"])
    courier = Courier()
    courier.accept(courier.claim(), "undelivered")
    shop.buy("sms-500")
    shop.order("sms-1000")
    shop.send(["500600703", "500600704"])
    shop.api.post(f"/sends/{shop.send(['500600705']).id}/pause")
    later = timezone.now() + timedelta(days=3, seconds=17)
    shop.api.post("/sends", groups=["Stali"], text="Cześć {{first_name}}\nDo jutra", sender="Sklep", send_at=later)
    for repeat in ("daily", "daily"):
        schedule = shop.api.post("/schedules", send={"groups": ["Stali"], "text": "Hej"}, repeat=repeat, time="12:00")
    shop.api.patch(f"/schedules/{schedule.json()['id']}", is_active=False)
    shop.api.post("/templates", name="Wizyta", text="Zapraszamy\njutro")
    shop.api.post("/webhooks", url="https://sklep.invalid/", topics=["opt_out.created"])
    shop.api.post("/opt-outs", phone="500600799")
    shop.upload(picture(1))
    shop.order("top-up", amount="50")
    shop.api.post("/smpp-accounts")
    for number, kind in (("+48100000010", "shared"), ("+48100000011", "own")):
        ServiceNumber.objects.create(number=number, kind=kind, is_invented=True)
    shop.api.post("/rentals", number="+48100000010", keyword="SKLEP")
    shop.api.post("/inbound-rules", action="email", target="biuro@example.com")
    courier.hear(PHONE, "+48100000010", "SKLEP Dziękuję")
    complain(shop, uploads=pdf())
    overpayment = Payment.objects.create(fingerprint="nadplata", day=timezone.localdate(), amount=Decimal(30))
    booking.book(overpayment, shop.customer.id, [])
    payouts.record(shop.customer, Decimal(5), timezone.localdate(), "Zwrot", "zwrot")
    shop.browser.post("/users/", {"email": "zaproszona@example.com", "role": "viewer"})
    shop.browser.post("/imports/", {"file": SimpleUploadedFile("lista.csv", b"Telefon\n500600710")})
    for name, status in (("Nowy", "pending"), ("Dowod", "proof_needed")):
        Sender.objects.create(customer=shop.customer, name=name, status=status)


def _keep_staff_busy(subscriber, monthly):
    link = Link.objects.create(name="Operator", host="127.0.0.1", port=1, system_id="id", is_enabled=False)
    Route.objects.create(link=link, networks=["plus"])
    import_statement(io.BytesIO(mt940(entry("77.00", "Czynsz")).replace("270601", "270312").encode()))
    import_statement(io.BytesIO(mt940(entry("78.00", "Odsetki")).replace("270601", "270311").encode()))
    booking.set_aside(Payment.objects.latest("id"))
    complain(monthly), complain(subscriber)
    complaints.decide(Complaint.objects.of(subscriber.customer).get(), False, "Bez podstaw.")
    versions.announce(
        Version.objects.create(offer=monthly.contract.plan.offer, starts_on=date(2027, 5, 1), summary="Ceny")
    )
    VatRate.objects.create(valid_from=date(2028, 1, 1), percent=25)
    plan = subscriber.contract.plan
    Version.objects.create(offer=plan.offer, starts_on=date(2027, 6, 1), summary="Nowe ceny")
    Promotion.objects.create(
        name="Lato", plan=plan, percent=Decimal(10), starts_on=date(2027, 7, 1), ends_on=date(2027, 7, 31)
    )
    start = in_warsaw("2027-03-25 02:00")
    Outage.objects.create(kind="planned", description="Prace", starts_at=start, ends_at=start + timedelta(hours=1))


def _newcomer(name, signed=False):
    customer = Customer.objects.create(name=f"Firma {name}", nip=NIP, address="ul. Nowa 1\n00-001 Warszawa")
    owner = User.objects.create_user(f"{name}@example.com")
    Membership.objects.create(customer=customer, user=owner, role=Role.OWNER)
    contract = joining.order(customer, Plan.objects.get(slug="abonament-10000"), owner, None, [])
    if signed:
        joining.sign(contract)
    return _team(customer, owner)


def _team(customer, owner):
    owner.set_password(PASSWORD)
    owner.save()
    team = {Role.OWNER: owner}
    for role in set(Role) - {Role.OWNER}:
        team[role] = User.objects.create_user(f"{role}.of.{customer.id}@example.com", PASSWORD)
        Membership.objects.create(customer=customer, user=team[role], role=role)
    return dict(sorted(team.items()))
