"""The addresses of the HTTP gateways, and of the pages that set gateways up."""

from django.urls import path, re_path

from messaging.gateways import views
from messaging.gateways.direct import mm7
from messaging.gateways.serwersms import gateway as serwersms
from messaging.gateways.smsapi import gateway as smsapi

urlpatterns = [
    path("smpp-accounts/", views.smpp_accounts, name="smpp-accounts"),
    path("mail-gates/", views.mail_gates, name="mail-gates"),
    path("compat/mm7", mm7.gateway, name="mm7"),
    re_path(r"^compat/serwersms/+(?P<action>.*)$", serwersms.gateway, name="serwersms"),
    re_path(r"^compat/smsapi/+(?P<action>.*)$", smsapi.gateway, name="smsapi"),
]
