"""The middleware that gives a form one effect, however often it is sent.

Django masks its CSRF token anew for each page that it renders, so the token tells one showing of a page from another.
The same values sent again with the same token are a second click. That request waits for the first, and gets its
answer instead of reaching the view. No form or view needs to do anything for this, as long as a view that stores
something answers with a redirect or with a message of success.
"""

import base64
import dataclasses
import hashlib
import json
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

from cryptography.fernet import Fernet
from django.conf import settings
from django.contrib import messages
from django.contrib.messages.storage.cookie import CookieStorage
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from panel import sql
from panel.forms.models import SentForm
from panel.middleware import Handler
from panel.views import error_response

SAME_ANSWER_FOR = timedelta(minutes=1)  # After this, the user is told that the form had already been sent.
REMEMBERED_FOR = timedelta(hours=24)


@dataclasses.dataclass
class Answer:
    """A response, with all that it takes to give it again."""

    status: int
    headers: dict[str, str]
    cookies: list[str]
    body: str
    browsers: list[str]  # The sender's CSRF cookie before and after, for logging in changes it.

    @classmethod
    def of(cls, request: HttpRequest, response: HttpResponse) -> "Answer":
        browsers = [request.COOKIES[settings.CSRF_COOKIE_NAME]]
        if changed := response.cookies.get(settings.CSRF_COOKIE_NAME):
            browsers.append(changed.value)
        cookies = [cookie.OutputString() for cookie in response.cookies.values()]
        return cls(response.status_code, dict(response.headers), cookies, response.text, browsers)

    def as_response(self) -> HttpResponse:
        if "Location" in self.headers:
            response: HttpResponse = HttpResponseRedirect(self.headers["Location"], headers=self.headers)
        else:
            response = HttpResponse(self.body, headers=self.headers)
        response.status_code = self.status
        for cookie in self.cookies:
            response.cookies.load(cookie)
        return response


def forms_count_once(get_response: Handler) -> Handler:
    """Give a form that is sent again the answer that it got the first time.

    It stands before the middleware of sessions, so that the answer includes its cookies: a browser drops the first
    response when it sends the second request.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        token = _token_of_page(request)
        if not token:
            return get_response(request)
        page = hashlib.sha256(token.encode()).hexdigest()
        content = _content_of(request, token)
        with sql.waiting_lock(f"form:{page}"):
            earlier = SentForm.objects.filter(page=page, content=content).first()
            if earlier and (response := _answer_again(request, earlier, token)):
                return response
            sent = SentForm(page=page, content=content, changed_at=timezone.now())
            sent.save()
            response = get_response(request)
            if _has_done_something(request, response):
                sent.answer = _cipher(token).encrypt(json.dumps(vars(Answer.of(request, response))).encode())
                sent.changed_at = timezone.now()
                sent.save()
            else:
                sent.delete()
            return response

    return middleware


def _token_of_page(request: HttpRequest) -> str:
    """Return the token of the page that this form came from, or "" if the request is not a page's form."""
    if (
        request.method != "POST"
        or settings.CSRF_COOKIE_NAME not in request.COOKIES
        or request.path.startswith(("/api/", "/compat/"))
        or "HX-Request" in request.headers  # A live preview stores nothing.
    ):
        return ""
    token = request.POST.get("csrfmiddlewaretoken", "")
    return token if len(token) == CSRF_TOKEN_LENGTH else ""


def _content_of(request: HttpRequest, token: str) -> str:
    """Hash what was sent. The hash is keyed with the token, since a form may hold a password."""
    content = salted_hmac(
        token, json.dumps([request.get_full_path(), sorted(request.POST.lists())]), algorithm="sha256"
    )
    for name, files in sorted(request.FILES.lists()):
        for file in files:
            content.update(json.dumps([name, file.name, file.size]).encode())
            for chunk in file.chunks():
                content.update(chunk)
            file.seek(0)
    return content.hexdigest()


def _cipher(token: str) -> Fernet:
    """An answer may hold a session's key. The token is stored nowhere, so the database alone cannot open it."""
    return Fernet(base64.urlsafe_b64encode(salted_hmac("answer", token, algorithm="sha256").digest()))


def _has_done_something(request: HttpRequest, response: HttpResponse) -> bool:
    """Tell a success from a refusal or a detour, after which the same form may rightly be sent again."""
    if response.streaming or response.status_code >= 400:
        return False
    levels = {message.level for message in messages.get_messages(request)}
    if messages.SUCCESS in levels:
        return True
    is_detour = "next" in parse_qs(urlsplit(response.get("Location", "")).query)  # To log in, or to give a code.
    return "Location" in response and not is_detour and messages.ERROR not in levels


def _answer_again(request: HttpRequest, earlier: SentForm, token: str) -> HttpResponse | None:
    """Answer a form that was sent before. None means that it is to be handled as a new one."""
    if earlier.answer is None:  # Its process died, or we would still be waiting for the lock.
        earlier.delete()
        advice = _("We were interrupted while handling this form. Check whether it took effect before you repeat it.")
        return error_response(request, 409, _("This may already have been done"), advice)
    answer = Answer(**json.loads(_cipher(token).decrypt(bytes(earlier.answer))))
    if request.COOKIES[settings.CSRF_COOKIE_NAME] not in answer.browsers:
        return error_response(request, 403, _("This form is out of date"), _("It was sent from another browser."))
    if timezone.now() - earlier.changed_at < SAME_ANSWER_FOR:
        return answer.as_response()
    if "Location" not in answer.headers:
        return None
    response = HttpResponseRedirect(answer.headers["Location"])
    notices = CookieStorage(request)
    notices.add(messages.INFO, _("This form had already been sent, so we did not do it again."))
    notices.update(response)
    return response
