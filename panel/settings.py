"""Django's settings. What an operator may change comes from the environment: see panel/config.py."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import environ

from panel import admin_menu, queues
from panel.config import load_config
from panel.runner.servers import database_url, redis_url

CONFIG = load_config()
_HERE = Path(__file__).resolve().parent
# A wheel carries templates, static files and translations inside the package.
ASSETS = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parent

DEBUG = False
SECRET_KEY = CONFIG.secret_key or CONFIG.home.secret("secret-key")
ALLOWED_HOSTS = list(CONFIG.allowed_hosts)
ROOT_URLCONF = "panel.urls"
SILENCED_SYSTEM_CHECKS = ["fields.W161"]  # At 8:00 and 20:00 it takes the default sending hours for a frozen "now".
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "panel",
    "panel.cache",
    "panel.forms",
    "panel.outbox",
    "unfold",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.usersessions",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "django_htmx",
    "accounts",
    "accounts.webhooks",
    "billing.offers",
    "billing.contracts",
    "billing.ledger",
    "billing.invoices",
    "billing.packages",
    "billing.periods",
    "billing.payments",
    "billing.shares",
    "billing.claims",
    "billing.partners",
    "messaging",
    "messaging.senders",
    "messaging.ported",
    "messaging.contacts",
    "messaging.contacts.imports",
    "messaging.optouts",
    "messaging.files",
    "messaging.sends",
    "messaging.schedules",
    "messaging.reports",
    "messaging.carriers",
    "messaging.carriers.simulator",
    "messaging.dispatch",
    "messaging.inbox",
    "messaging.gateways",
    "messaging.privacy",
]

MIDDLEWARE = [
    "panel.middleware.health_check",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "panel.middleware.content_policy",
    "panel.middleware.language",
    "panel.middleware.upload_limit",
    "panel.middleware.name_customer",
    "django.middleware.common.CommonMiddleware",
    "panel.middleware.api_shortcut",
    "panel.forms.once.forms_count_once",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "accounts.middleware.session_limits",
    "accounts.middleware.staff_two_factor",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "accounts.access.page_context",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "panel.templatetags.ui",
                "billing.claims.templatetags.outages",
                "messaging.templatetags.traffic",
            ],
        },
    }
]

# Storage

DATABASES: dict[str, dict[str, Any]] = {
    "default": environ.Env.db_url_config(database_url(CONFIG)) | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
}
DATABASES["default"]["HOST"] = unquote(DATABASES["default"]["HOST"])  # It may be the folder of a socket.
# These concern only `sql.prepared`: the ORM prepares no statement.
DATABASES["default"]["OPTIONS"] = {
    "prepare_threshold": 5,
    "options": "-c plan_cache_mode=force_generic_plan",
} | DATABASES["default"].get("OPTIONS", {})
REDIS_URL = redis_url(CONFIG)
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache_entry",  # See panel.cache.models.
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}
STATIC_URL = "/static/"
STATIC_ROOT = CONFIG.home.folder("static")
STATICFILES_DIRS = [ASSETS / "static"]
MEDIA_ROOT = CONFIG.home / "files"  # Private: only views that check access serve these.
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o700
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * 1024 * 1024
STORAGES = {
    "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": "whitenoise.storage.CompressedManifestStaticFilesStorage"},
}
WHITENOISE_KEEP_ONLY_HASHED_FILES = True

# Language and time

LANGUAGE_CODE = "pl"
LANGUAGES = [("pl", "Polski"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LOCALE_PATHS = [CONFIG.home / "locale"]
FORMAT_MODULE_PATH = "panel.formats"
TIME_ZONE = CONFIG.time_zone
USE_TZ = True

# Security

_HTTPS = CONFIG.url.startswith("https://")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _HTTPS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _HTTPS
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _HTTPS else None
SECURE_REDIRECT_EXEMPT = ["^metrics$"]
CSRF_TRUSTED_ORIGINS = [CONFIG.url]
CSRF_FAILURE_VIEW = "panel.views.stale_form"
GATEWAY_FAILURE_VIEW = "messaging.gateways.failures.refusal_response"

# Logging in

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
    {
        "NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator",
        "OPTIONS": {"user_attributes": ["email", "name"]},
    },
]
PASSWORD_RESET_TIMEOUT = 3600
SESSION_COOKIE_AGE = 14 * 24 * 3600  # Also the longest that a session lasts: see accounts.sessions.
SESSION_EXPIRE_AT_BROWSER_CLOSE = True  # Unless “Remember me” is ticked.
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "dashboard"
ACCOUNT_ADAPTER = "accounts.adapters.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_EMAIL_NOTIFICATIONS = False  # accounts.logins sends them, also for changes in admin and by command.
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "accounts.logins.ResetTokenGenerator"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_REAUTHENTICATION_METHODS = {"password", "mfa"}
USERSESSIONS_ADAPTER = "accounts.adapters.SessionsAdapter"
MFA_ADAPTER = "accounts.adapters.TwoFactorAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_TOLERANCE = 1
MFA_ALLOW_UNVERIFIED_EMAIL = True  # Or a user with codes could never change their address.

# Mail: Django hands every message to the outbox, and a worker passes it on.

EMAIL_BACKEND = "panel.outbox.backend.OutboxBackend"
DEFAULT_FROM_EMAIL = CONFIG.email_from
EMAIL_TIMEOUT = 20
MAIL_SERVER = environ.Env.email_url_config(CONFIG.email_url) if CONFIG.email_url else None

# Workers

CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://").replace("?db=", "?virtual_host=")
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {"max_retries": 0, "socket_connect_timeout": 2}
CELERY_TASK_DEFAULT_QUEUE = queues.DEFAULT
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in (queues.DEFAULT, queues.OUTSIDE, queues.LONG)}
CELERY_TASK_ROUTES = {task: {"queue": placement.queue} for task, placement in queues.BACKGROUND_TASKS.items()}
CELERY_IMPORTS = ["panel.compat.tasks"]
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_TIMEZONE = TIME_ZONE
# Beat keeps no state: every task finds what is due in the database, so a second beat does no harm.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds * 2}}
    for task, seconds in {
        "messaging.contacts.imports.tasks.tend_imports": 15,
        "messaging.dispatch.tasks.expire_receipts": 600,
        "messaging.dispatch.tasks.watch_links": 60,
        "messaging.reports.tasks.watch_disk": 60,
        "messaging.inbox.tasks.join_overdue_fragments": 60,
        "messaging.gateways.tasks.read_mailbox": 5,
        "messaging.gateways.tasks.expire_leftovers": 300,
        "billing.partners.tasks.credit_partners": 3600,
        "accounts.webhooks.tasks.forget_old_deliveries": 3600,
        "messaging.carriers.simulator.tasks.forget_old_messages": 600,
        "billing.packages.tasks.report_usage": 2,
        "billing.packages.tasks.tend_packages": 60,
        "billing.contracts.tasks.tend_contracts": 300,
        "billing.claims.tasks.grant_outage_refunds": 900,
        "billing.periods.tasks.close_months": 600,
        "billing.invoices.tasks.file_invoices": 15,
        "messaging.privacy.tasks.apply_retention": 3600,
        "billing.payments.tasks.remind_of_debts": 3600,
        "billing.shares.tasks.watch_network_shares": 3600,
        "panel.outbox.tasks.deliver_mail": 10,
        "accounts.tasks.clear_sessions": 3600,
        "panel.cache.tasks.forget_expired_entries": 600,
        "panel.forms.tasks.forget_old_forms": 600,
        "messaging.gateways.tasks.forget_report_endpoints": 3600,
    }.items()
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "panel.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "messaging": {"level": "INFO"},
        "gunicorn.error": {"handlers": ["stderr"], "propagate": False},
    },
}

# The API

REST_FRAMEWORK = {
    # A route that does not build on accounts.api.CustomerApiView lets nobody in.
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["panel.api.parsers.TolerantJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "panel.api.pagination.CursorPagination",
    "DEFAULT_SCHEMA_CLASS": "panel.api.schema.Schema",
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "panel.api.parsers.AlwaysAnswer",
    "EXCEPTION_HANDLER": "panel.api.problems.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Panel Klienta API",
    "DESCRIPTION": (
        "Send `Authorization: Bearer TOKEN` with a token from the panel. Money is a decimal string in PLN, "
        "net unless named otherwise. Phones are E.164 and times ISO 8601. Errors are RFC 9457 problem "
        "documents with a stable `code`."
    ),
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "ENUM_NAME_OVERRIDES": {
        "MessageType": "messaging.text.kinds.MessageType",
        "Encoding": ["gsm7", "ucs2", "binary", "none"],
        "DocumentKind": "billing.invoices.models.Document.Kind",
        "FileKind": "messaging.files.models.MediaFile.Kind",
        "NumberKind": "messaging.inbox.models.ServiceNumber.Kind",
        "RuleAction": "messaging.inbox.models.Reaction.Action",
        "BulkAction": "messaging.contacts.rules.BulkAction",
        "DeliveryStatus": "accounts.webhooks.models.Delivery.Status",
        "SendStatus": "messaging.sends.models.SendStatus",
        "MessageStatus": "messaging.sends.models.MessageStatus",
        "ContractStatus": "billing.contracts.models.Contract.Status",
        "OrderStatus": "billing.packages.models.Order.Status",
        "DocumentStatus": "billing.invoices.models.Receivable.Status",
    },
}

UNFOLD = admin_menu.UNFOLD
