"""The addresses of the inbox's pages."""

from django.urls import path

from messaging.inbox import views

urlpatterns = [
    path("inbox/", views.inbox, name="inbox"),
    path("inbox/<int:id>/", views.conversation, name="conversation"),
    path("inbox/numbers/", views.numbers, name="inbound-numbers"),
    path("inbox/numbers/<int:id>/give-up/", views.give_up, name="give-up-rental"),
    path("inbox/rules/", views.rules, name="inbound-rules"),
    path("inbox/rules/<int:id>/remove/", views.remove_rule, name="remove-inbound-rule"),
]
