from django.urls import path

from billing.ledger import views

urlpatterns = [
    path("balance/", views.balance, name="balance"),
    path("prices/", views.prices, name="prices"),
]
