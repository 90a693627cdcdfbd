from django.urls import path

from messaging.privacy import views

urlpatterns = [
    path("privacy/", views.privacy, name="privacy"),
    path("privacy/export/", views.everything, name="export-everything"),
]
