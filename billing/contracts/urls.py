from django.urls import path

from billing.contracts.views import own, public

STATEMENTS = ("notice", "withdrawal", "objection", "warning", "leaving")

urlpatterns = [
    path("pricing/", public.pricing, name="pricing"),
    path("register/<slug:slug>/", public.register, name="register"),
    path("contract/", own.overview, name="contract"),
    path("contract/pdf/", own.download, name="contract-pdf"),
    path("contract/signed/", own.add_documents, {"signed": True}, name="contract-signed"),
    path("contract/documents/", own.add_documents, {"signed": False}, name="contract-documents"),
    path("contract/cancel/", own.cancel_order, name="cancel-contract-order"),
    path("contract/plan/", own.change_plan, name="change-plan"),
    *(path(f"contract/{name}/", own.statement, {"name": name}, name=f"contract-{name}") for name in STATEMENTS),
]
