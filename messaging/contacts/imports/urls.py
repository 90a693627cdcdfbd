from django.urls import path

from messaging.contacts.imports import views

urlpatterns = [
    path("imports/", views.upload, name="imports"),
    path("imports/<int:id>/", views.detail, name="import"),
    path("imports/<int:id>/rejected/", views.faults, name="import-faults"),
]
