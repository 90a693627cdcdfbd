from django.urls import path

from messaging.composer import views

urlpatterns = [
    path("send/", views.composer, name="composer"),
    path("send/preview/", views.live_preview, name="preview"),
    path("sends/<int:id>/edit/", views.edit_send, name="edit-send"),
    path("sends/<int:id>/again/", views.send_again, name="send-again"),
    path("schedules/<int:id>/edit/", views.edit_schedule, name="edit-schedule"),
]
