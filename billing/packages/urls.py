from django.urls import path

from billing.packages import views

urlpatterns = [
    path("packages/", views.packages, name="packages"),
    path("orders/", views.order, name="order"),
    path("orders/<int:id>/stop/", views.stop, name="stop-order"),
    path("prices/", views.prices, name="prices"),
]
