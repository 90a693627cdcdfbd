from django.urls import path

from messaging.reports import views

urlpatterns = [path("", views.dashboard, name="dashboard")]
