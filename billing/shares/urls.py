from django.urls import path

from billing.shares import views

urlpatterns = [path("balance/refund/", views.refund, name="refund")]
