"""An MMSC on loopback that accepts every MMS over MM7."""

import time
from typing import NamedTuple

from tests.peers.web import WebPeer, mm7


class Mms(NamedTuple):
    time: float
    to: str
    text: str


class Mmsc(WebPeer):
    def __init__(self):
        self.accepted = []
        super().__init__(self._accept)

    def _accept(self, request):
        texts = [part.get_content() for part in request.parts if part.get_content_type() == "text/plain"]
        self.accepted.append(Mms(time.time(), request.soap("To/Number"), "".join(texts).strip()))
        status = "<Status><StatusCode>1000</StatusCode></Status>"
        return 200, mm7("SubmitRsp", f"{status}<MessageID>{time.time_ns()}</MessageID>")

    def connect(self, product):
        """Add the link and the route that take an installation's MMS here."""
        link = f"Link.objects.create(name='MMSC', protocol='mm7', url='{self.url}', sender='+48100000009')"
        product.manage("shell", "-c", f"Route.objects.create(link={link}, type='mms')")
