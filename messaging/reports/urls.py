from django.urls import path

from messaging.reports import views
from messaging.reports.metrics import metrics

urlpatterns = [
    path("", views.dashboard, name="dashboard"),
    path("invoices/<int:id>/itemised/", views.itemised_invoice, name="itemised-invoice"),
    path("balance/itemised/", views.itemised_month, name="itemised-month"),
    path("metrics", metrics, name="metrics"),
    path("reports/", views.reports, name="reports"),
    path("reports/export/", views.export, name="export-report"),
]
