from django.urls import path

from billing.invoices import views

urlpatterns = [
    path("invoices/", views.documents, name="invoices"),
    path("invoices/<int:id>/", views.document, name="invoice"),
    path("invoices/<int:id>/pdf/", views.download, name="invoice-pdf"),
    path("invoices/<int:id>/xml/", views.xml, name="invoice-xml"),
]
