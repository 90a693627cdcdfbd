from django.urls import path

from billing.partners import views

urlpatterns = [
    path("partner/", views.partner, name="partner"),
    path("r/<slug:code>", views.follow_link, name="referral"),
]
