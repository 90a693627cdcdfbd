"""The addresses of the list of opt-outs and of the unsubscribe link."""

from django.urls import path

from messaging.optouts import views

urlpatterns = [
    path("opt-outs/", views.opt_outs, name="opt-outs"),
    path("opt-outs/export/", views.export, name="export-opt-outs"),
    path("opt-outs/<int:id>/remove/", views.remove, name="remove-opt-out"),
    path("u/<slug:code>", views.unsubscribe, name="unsubscribe"),
]
