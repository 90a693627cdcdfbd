from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView, OwnedApiView
from accounts.roles import Permission
from messaging.files import library
from messaging.files.models import MediaFile


class FileSerializer(serializers.ModelSerializer):
    units = serializers.IntegerField(help_text="What it is priced by: started 100 KB, or started 20 seconds.")

    class Meta:
        model = MediaFile
        fields = ["id", "kind", "name", "content_type", "size", "seconds", "units", "created_at"]


class FileUploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    kind = serializers.ChoiceField(MediaFile.Kind.choices, default="mms")
    shrink = serializers.BooleanField(default=False, help_text="Make a photo smaller instead of refusing it.")


class FileRoute(OwnedApiView):
    model = MediaFile
    scope = Permission.SEND
    serializer_class = FileSerializer

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(is_listed=True).defer("content")


@extend_schema_view(
    get=extend_schema(
        summary="List files",
        description=(
            "Gives your library of MMS attachments and voice recordings. The files of inbound MMS are not in it."
        ),
    )
)
class FilesView(FileRoute, generics.ListAPIView):
    parser_classes = [MultiPartParser]

    @extend_schema(
        summary="Add a file for MMS or voice",
        description="The file is checked and stored in your library. To send it, put its `id` in a send's `files`.",
        request=FileUploadSerializer,
        responses={201: FileSerializer},
    )
    def post(self, request: Request) -> Response:
        given = self.valid(FileUploadSerializer)
        content = given["file"].read(library.MAX_UPLOAD + 1)
        return Response(
            FileSerializer(
                library.add(self.customer, given["kind"], given["file"].name, content, given["shrink"])
            ).data,
            status=201,
        )


@extend_schema_view(
    get=extend_schema(
        summary="Get a file's details",
        description="Gives its type, its size or length, and the `units` by which it is priced.",
    ),
    delete=extend_schema(
        summary="Remove a file from the library",
        description="Sends that already name it still go, and their history still shows it.",
    ),
)
class FileView(FileRoute, generics.RetrieveDestroyAPIView):
    def perform_destroy(self, instance: MediaFile) -> None:
        library.remove(instance)


class FileContentView(CustomerApiView):
    scopes = {"GET": Permission.READ}

    @extend_schema(
        summary="Download a file",
        description="Gives the content of a file from your library, or of one that came in an MMS.",
        responses={(200, "*/*"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        return library.serve(get_object_or_404(MediaFile.objects.of(self.customer), id=id))


urlpatterns = [
    path("files", FilesView.as_view(), name="api-files"),
    path("files/<int:id>", FileView.as_view(), name="api-file"),
    path("files/<int:id>/content", FileContentView.as_view(), name="api-file-content"),
]
