"""A customer of a running installation, who reaches it only over HTTP."""

import re

import requests

TIMEOUT_SECONDS = 120


def direct_session():
    """A session that ignores the environment's proxies."""
    session = requests.Session()
    session.trust_env = False
    return session


class Customer:
    """Its methods may be called from several threads: each request has its own connection."""

    def __init__(self, product, name, plan):
        """The name is also the customer's approved sender."""
        added = product.add_customer(name, plan, balance="0", sender=name)
        self.url, self.sender = product.url, name
        self.id, self.token, self.email, self.password = (added[key] for key in ("id", "token", "email", "password"))

    def request(self, method, path, timeout=TIMEOUT_SECONDS, headers=None, **options):
        """The response, whatever its status."""
        headers = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        with direct_session() as session:
            return session.request(method, self.url + path, headers=headers, timeout=timeout, **options)

    def api(self, method, path, **body):
        """The answer of a REST route, which must be a success."""
        return successful(self.request(method, f"/api/v1{path}", json=body or None))

    def send(self, **body):
        return self.api("POST", "/sends", sender=self.sender, **body)

    def upload(self, path, name, content, **fields):
        return self.request("POST", f"/api/v1{path}", files={"file": (name, content)}, data=fields)

    def smsapi(self, **fields):
        return self.request("POST", "/compat/smsapi/sms.do", data={"from": self.sender, "format": "json", **fields})

    def serwersms(self, **fields):
        return self.request("POST", "/compat/serwersms/messages/send_sms", json={"sender": self.sender, **fields})

    def log_in(self):
        browser = Browser(self.url)
        browser.submit("/accounts/login/", login=self.email, password=self.password)
        return browser


class Browser:
    def __init__(self, url):
        self._url, self._session = url, direct_session()

    def submit(self, path, **fields):
        """Open a page and post its form with the hidden fields that it has. The form must be accepted."""
        page = self._session.get(self._url + path, timeout=TIMEOUT_SECONDS)
        page.raise_for_status()
        hidden = dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.text))
        answer = self._session.post(self._url + path, hidden | fields, allow_redirects=False, timeout=TIMEOUT_SECONDS)
        assert answer.status_code == 302, f"The form at {path} was answered with {answer.status_code}."


def successful(response):
    """The JSON of a response that must be a success."""
    request = response.request
    assert response.ok, f"{request.method} {request.path_url} got {response.status_code}: {response.text[:300]}"
    return response.json() if response.content else None
