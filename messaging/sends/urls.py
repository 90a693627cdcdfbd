"""The addresses of the pages about sends."""

from django.urls import path

from messaging.sends.views import history, preferences, templates

urlpatterns = [
    path("sends/", history.sends, name="sends"),
    path("sends/held/resume/", history.resume_held, name="resume-held"),
    path("sends/held/cancel/", history.cancel_held, name="cancel-held"),
    path("sends/<int:id>/", history.send, name="send"),
    path("sends/<int:id>/cancel/", history.cancel, name="cancel-send"),
    path("sends/<int:id>/resume/", history.resume, name="resume-send"),
    path("sends/<int:id>/pause/", history.pause, name="pause-send"),
    path("sends/<int:id>/spread/", history.spread, name="spread-send"),
    path("sends/<int:id>/export/", history.export, name="export-send"),
    path("templates/", templates.templates, name="templates"),
    path("templates/<int:id>/", templates.templates, name="template"),
    path("templates/<int:id>/remove/", templates.remove, name="remove-template"),
    path("messages/", history.history, name="history"),
    path("messages/export/", history.export_history, name="export-history"),
    path("settings/", preferences.preferences, name="preferences"),
]
