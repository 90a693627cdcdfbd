from django.http import HttpRequest, HttpResponse

from panel.middleware import Handler


def allow_debug_pages(get_response: Handler) -> Handler:
    """Lift the content policy from Django's debug pages, whose styles are inline. Other pages keep it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if response.status_code in (404, 500):
            response.headers.pop("Content-Security-Policy")
        return response

    return middleware
