from django.urls import path

from messaging.files import views

urlpatterns = [
    path("files/", views.listing, name="files"),
    path("files/<int:id>/", views.content, name="file"),
    path("files/<int:id>/remove/", views.remove, name="remove-file"),
    path("f/<str:code>", views.public, name="public-file"),
]
