from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.carriers.simulator.fates import FAILING
from messaging.carriers.simulator.models import PhoneMessage
from panel.paging import page_of


@customer_view(Permission.READ)
def phones(request: CustomerRequest) -> HttpResponse:
    page = page_of(request, PhoneMessage.objects.of(request.customer), 20)
    return render(request, "simulator/phones.html", {"page": page, "failing": FAILING.items()})
