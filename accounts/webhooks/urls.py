from django.urls import path

from accounts.webhooks import views

urlpatterns = [
    path("webhooks/", views.webhooks, name="webhooks"),
    path("webhooks/<int:id>/", views.webhook, name="webhook"),
    path("webhooks/<int:id>/remove/", views.remove, name="remove-webhook"),
    path("webhooks/deliveries/<int:id>/replay/", views.replay, name="replay-delivery"),
]
