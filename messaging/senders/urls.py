"""The addresses of the pages about senders."""

from django.urls import path

from messaging.senders import views

urlpatterns = [
    path("senders/", views.senders, name="senders"),
    path("senders/<int:id>/proof/", views.proof, name="sender-proof"),
    path("senders/<int:id>/remove/", views.remove, name="remove-sender"),
]
