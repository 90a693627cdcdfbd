"""Reading a phone number according to a customer's preferences."""

from accounts.models import Customer
from messaging.preferences.models import preferences_of
from messaging.text import phones
from panel.errors import Refusal


def read_phone(customer: Customer, typed: str, field: str = "phone") -> phones.Phone:
    """Parse one number as this customer prefers, or raise a Refusal that names `field`."""
    try:
        return phones.parse(typed, preferences_of(customer.id).add_country_code)
    except phones.BadNumber as error:
        raise Refusal(error.reason.value, error.reason.label, field=field) from None
