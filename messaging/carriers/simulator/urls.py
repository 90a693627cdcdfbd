"""The address of the simulated phones' page."""

from django.urls import path

from messaging.carriers.simulator import views

urlpatterns = [path("simulator/", views.phones, name="simulator")]
