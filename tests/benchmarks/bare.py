"""A DRF view that checks a token and inserts one row, in a project with no middleware. It is also its own settings."""

import hashlib
import os
from urllib.parse import unquote

import environ

SECRET_KEY, ALLOWED_HOSTS, ROOT_URLCONF = "benchmark", ["127.0.0.1"], __name__
DATABASES = {"default": environ.Env.db_url_config(os.environ["DATABASE_URL"]) | {"CONN_MAX_AGE": 600}}
DATABASES["default"]["HOST"] = unquote(DATABASES["default"]["HOST"])
REST_FRAMEWORK = {"UNAUTHENTICATED_USER": None, "DEFAULT_AUTHENTICATION_CLASSES": []}
urlpatterns = []


def application():
    from django.core.wsgi import get_wsgi_application

    os.environ["DJANGO_SETTINGS_MODULE"] = __name__
    handler = get_wsgi_application()

    from django.db import connection, models
    from django.urls import path
    from rest_framework.response import Response
    from rest_framework.views import APIView

    class Token(models.Model):  # noqa: DJ008
        digest = models.CharField(unique=True)

        class Meta:
            app_label = "bare"

    class Row(models.Model):  # noqa: DJ008
        token = models.ForeignKey(Token, models.PROTECT)
        phone, text = models.CharField(), models.TextField()

        class Meta:
            app_label = "bare"

    class View(APIView):
        def post(self, request):
            token = Token.objects.get(digest=hashlib.sha256(request.headers["Authorization"].encode()).hexdigest())
            row = Row.objects.create(token=token, phone=request.data["to"][0], text=request.data["text"])
            return Response({"id": row.id}, status=202)

    with connection.schema_editor() as editor:
        editor.create_model(Token)
        editor.create_model(Row)
    Token.objects.create(digest=hashlib.sha256(b"Bearer bare").hexdigest())
    connection.close()
    urlpatterns.append(path("api/v1/sends", View.as_view()))
    return handler
