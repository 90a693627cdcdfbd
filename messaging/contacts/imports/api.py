import shutil

from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import audit
from accounts.api import OwnedApiView
from accounts.roles import Permission
from messaging.contacts.imports import running, tasks, uploads
from messaging.contacts.imports.faults import download_faults
from messaging.contacts.imports.models import FaultyRow, Import
from panel.api.fields import FILE_RESPONSE, StrictSerializer
from panel.errors import Refusal
from panel.tables import encodings

MAX_LISTED = 10_000


class UploadSerializer(StrictSerializer):
    file = serializers.FileField(allow_empty_file=True, help_text="CSV, TSV, TXT, XLSX, XLS, ODS or vCard.")
    group = serializers.CharField(default="", allow_blank=True, max_length=100, help_text="A name; made if new.")
    consent_source = serializers.CharField(default="", allow_blank=True, max_length=200)
    encoding = serializers.ChoiceField(list(encodings.CHOICES), required=False, help_text="Guessed by default.")


class FaultSerializer(serializers.ModelSerializer):
    class Meta:
        model = FaultyRow
        fields = ["row", "code"]


class ImportSerializer(serializers.ModelSerializer):
    progress = serializers.SerializerMethodField(help_text="In percent.")
    rejected = serializers.SerializerMethodField(help_text="The first 10,000. Rows count from the top of the file.")
    warnings = serializers.SerializerMethodField(help_text="Rows that were imported without one of their values.")

    class Meta:
        model = Import
        fields = [
            *("id", "status", "progress", "created", "updated", "duplicates", "rejected_count", "rejected"),
            *("warning_count", "warnings", "error_code", "error"),
        ]

    def get_progress(self, job: Import) -> int:
        return running.progress(job)

    @extend_schema_field(FaultSerializer(many=True))
    def get_rejected(self, job: Import) -> list[object]:
        return self._faults(job, imported=False)

    @extend_schema_field(FaultSerializer(many=True))
    def get_warnings(self, job: Import) -> list[object]:
        return self._faults(job, imported=True)

    def _faults(self, job: Import, imported: bool) -> list[object]:
        return list(job.faulty_rows.filter(imported=imported).order_by("id").values("row", "code")[:MAX_LISTED])


class ImportRoute(OwnedApiView):
    model = Import
    scope = Permission.CONTACTS
    serializer_class = ImportSerializer


class ImportsView(ImportRoute):
    parser_classes = [MultiPartParser]

    @extend_schema(
        summary="Import contacts from a file",
        description=(
            "The import runs in the background: follow it with `GET /contact-imports/{id}`. A file past a limit gets "
            "413. Any other trouble with the file makes the import `failed`."
        ),
        request=UploadSerializer,
        responses={202: ImportSerializer},
    )
    def post(self, request: Request) -> Response:
        given = self.valid(UploadSerializer)
        job = uploads.new_import(self.customer, given["file"])
        try:
            job = uploads.receive(self.customer, given["file"], given.get("encoding", ""))
            job.group_name = given["group"]
            job.consent_source = given["consent_source"]
            tasks.start(job)
            audit.record(request, audit.Action.IMPORTED, job.file_name, customer=self.customer)
        except Refusal as refusal:
            if refusal.status in (413, 503):
                raise
            running.fail(job, refusal)
            shutil.rmtree(job.folder, ignore_errors=True)
        return Response(ImportSerializer(job).data, status=202)


@extend_schema_view(
    get=extend_schema(
        summary="Get an import's progress and result",
        description=(
            "Counts the contacts that were created and updated, and lists the rows that were rejected, each with a "
            "code."
        ),
    )
)
class ImportView(ImportRoute, generics.RetrieveAPIView):
    pass


class FaultsView(ImportRoute):
    @extend_schema(
        summary="Download an import's faulty rows",
        description=(
            "Gives a CSV file with the original columns and what is wrong in each row, so that you can mend it and "
            "import it again."
        ),
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        return download_faults(self.get_object())


urlpatterns = [
    path("contact-imports", ImportsView.as_view(), name="api-imports"),
    path("contact-imports/<int:id>", ImportView.as_view(), name="api-import"),
    path("contact-imports/<int:id>/rejected", FaultsView.as_view(), name="api-import-faults"),
]
