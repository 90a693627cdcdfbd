from django.urls import path

from billing.claims import views

urlpatterns = [
    path("status/", views.status, name="status"),
    path("status/claim/", views.claim, name="claim-refunds"),
    path("complaints/", views.listing, name="complaints"),
    path("complaints/new/", views.new, name="new-complaint"),
    path("complaints/<int:id>/", views.complaint, name="complaint"),
    path("complaints/<int:id>/documents/", views.documents, name="complaint-documents"),
]
