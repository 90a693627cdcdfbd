from django.urls import path

from billing.periods import views

urlpatterns = [path("balance/", views.account, name="balance")]
