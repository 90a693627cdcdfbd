from decimal import Decimal
from urllib.parse import urlsplit

from django.test import Client

from accounts.models import Customer
from billing.partners.models import Referral
from billing.partners.rules import note_referral
from billing.partners.tasks import credit_partners
from tests.cast import assert_books_add_up


def test_a_partner_earns_a_tenth_of_paid_invoices_for_a_year(company, clock):
    clock("2027-01-10 10:00")
    partner, referred, visitor = company(), company(), Client()
    Customer.objects.filter(id=referred.customer.id).update(nip="0000000023")
    referred.customer.refresh_from_db()
    link = urlsplit(partner.api.get("/partner").json()["link"]).path
    note_referral(visitor.get(link[:-1] + "x").wsgi_request, referred.customer)
    assert not Referral.unscoped.exists()
    note_referral(visitor.get(link).wsgi_request, referred.customer)
    referred.buy("sms-500")
    referred.order("sms-500")
    credit_partners()
    clock("2028-01-10 10:00")
    referred.buy("sms-500")
    credit_partners()
    earned = Decimal(referred.invoices("net")[0][0]) / 10
    assert [Decimal(each["earned"]) for each in partner.api.get("/partner").json()["referrals"]] == [earned]
    assert Decimal(*partner.balance("money")) == 100 + earned > 100
    assert_books_add_up()
