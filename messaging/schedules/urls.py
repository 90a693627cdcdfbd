"""The addresses of the calendar and of its actions on recurring sends."""

from django.urls import path

from messaging.schedules import views

urlpatterns = [
    path("calendar/", views.month, name="calendar"),
    path("schedules/<int:id>/pause/", views.set_active, {"active": False}, name="pause-schedule"),
    path("schedules/<int:id>/resume/", views.set_active, {"active": True}, name="resume-schedule"),
    path("schedules/<int:id>/remove/", views.remove, name="remove-schedule"),
]
