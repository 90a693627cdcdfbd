from datetime import date, timedelta
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from billing.offers.directions import Network
from messaging.senders.models import Sender
from messaging.sends.forms import check_order_of_days
from messaging.text.kinds import MessageType

_ANY = [("", _("Any"))]
MAX_PERIOD = timedelta(days=5 * 366)


def last_days(count: int = 30) -> tuple[date, date]:
    return timezone.localdate() - timedelta(days=count - 1), timezone.localdate()


class ReportFilter(forms.Form):
    since = forms.DateField(label=_("From"), widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label=_("Until"), widget=forms.DateInput({"type": "date"}))
    type = forms.ChoiceField(label=_("Type"), required=False, choices=_ANY + MessageType.choices)
    sender = forms.CharField(label=_("Sender"), required=False, widget=forms.Select)
    network = forms.ChoiceField(label=_("Network"), required=False, choices=_ANY + Network.choices)

    def __init__(self, query: QueryDict, customer: Customer, **options: Any) -> None:
        since, until = map(str, last_days())
        super().__init__({"since": since, "until": until} | query.dict(), **options)
        names = Sender.objects.of(customer).values_list("name", flat=True)
        self.fields["sender"].widget.choices = _ANY + [(name, name) for name in names]

    def clean(self) -> None:
        check_order_of_days(self)
        if not self.errors and self.cleaned_data["until"] - self.cleaned_data["since"] > MAX_PERIOD:
            self.add_error("until", _("A report covers at most five years."))
