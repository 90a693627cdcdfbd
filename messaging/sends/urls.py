from django.urls import path

from messaging.sends.views import composer, history, preferences

urlpatterns = [
    path("send/", composer.composer, name="composer"),
    path("send/preview/", composer.preview, name="preview"),
    path("sends/", history.sends, name="sends"),
    path("sends/<int:id>/", history.send, name="send"),
    path("sends/<int:id>/cancel/", history.cancel, name="cancel-send"),
    path("sends/<int:id>/resume/", history.resume, name="resume-send"),
    path("messages/", history.history, name="history"),
    path("settings/", preferences.preferences, name="preferences"),
]
