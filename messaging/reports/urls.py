from django.urls import path

from messaging.reports import views

urlpatterns = [
    path("", views.dashboard, name="dashboard"),
    path("reports/", views.reports, name="reports"),
    path("reports/export/", views.export, name="export-report"),
]
