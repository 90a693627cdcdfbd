"""Scenes of one request that is within the size limits, and the memory that it takes."""

import contextlib
import io
import json
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import psutil
from PIL import Image

from tests.benchmarks.measuring import TEXT, peak_megabytes
from tests.benchmarks.neighbours.figures import Figure
from tests.benchmarks.neighbours.stage import repeating
from tests.plain import eventually, phones

MAX_GROWTH_MEGABYTES = 100
FIRST_IMPORTED = 502_000_000  # Clear of the numbers in the large group.


def workbook_with_far_row(stage):
    """An XLSX with 1,000 rows and one value in Z1048576."""
    return _measure_import(stage, "kontakty.xlsx", _workbook("Z1048576"))


def workbook_with_far_column(stage):
    """An XLSX with 1,000 rows and one value in XFD1."""
    return _measure_import(stage, "kontakty.xlsx", _workbook("XFD1"))


def wide_csv(stage):
    """A CSV of 20 MB with 16,384 columns."""
    rows = (f"{phone}{';ab' * 16_383}\n" for phone in phones(406, FIRST_IMPORTED))
    return _measure_import(stage, "kontakty.csv", "".join(rows))


def huge_photo(stage):
    """A PNG of 0.9 MB and 50 megapixels, to be shrunk."""
    Image.new("RGBA", (8660, 5774), "red").save(file := io.BytesIO(), "PNG")
    photo = file.getvalue().ljust(900_000, b"\0")
    return _measure(stage, lambda: stage.noisy.upload("/files", "zdjecie.png", photo, shrink="true"), is_heavy=True)


def millions_of_recipients(stage):
    """A send whose `to` has 4,900,000 entries."""
    return _measure_send(stage, [1] * 4_900_000)


def empty_lists(stage):
    """A JSON body of 10 MB that is all empty lists."""
    return _measure_send(stage, [[]] * 3_400_000)


def smsapi_long_list(stage):
    """`sms.do` with 150,000 entries that are no numbers, and nearly 5,000 characters with a parameter."""
    fields = {"to": ",".join(["1"] * 150_000), "message": "[%1%]".ljust(4990, "a"), "param1": "Anna"}
    return _measure(stage, lambda: stage.noisy.smsapi(**fields))


def smsapi_parameters(stage):
    """`sms.do` with 100,000 numbers, and 1,500 characters with a parameter that differs for each."""
    values = "|".join(map(str, range(100_000)))
    fields = {"to": ",".join(phones(100_000)), "message": "[%1%]".ljust(1500, "a"), "param1": values}
    return _measure(stage, lambda: stage.noisy.smsapi(**fields))


def smsapi_own_texts(stage):
    """`sms.do` that is accepted, with 100,000 numbers and a different text of four parts for each."""
    values = "|".join(map(str, range(100_000)))
    fields = {"to": ",".join(phones(100_000)), "message": "[%1%]".ljust(590, "a"), "param1": values}
    figures = _measure(stage, lambda: stage.noisy.smsapi(**fields))
    assert stage.noisy.api("GET", "/sends")["results"][0]["accepted"] == 100_000
    return figures


def huge_text(stage):
    """A SerwerSMS send whose one recipient has a text of 10 MB."""
    messages = [{"phone": "500600700", "text": "ż" + "a" * 9_900_000}]
    path = "/compat/serwersms/messages/send_personalized"
    return _measure(stage, lambda: stage.noisy.request("POST", path, json={"messages": messages}))


def escaped_form(stage):
    """A login form of 10 MB that is all percent escapes."""
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    body = "login=" + "%41" * 3_400_000
    return _measure(stage, lambda: stage.noisy.request("POST", "/accounts/login/", data=body, headers=headers))


def serwersms_details(stage):
    """A SerwerSMS send to 100,000 numbers that asks for each one's details."""
    numbers = phones(100_000)
    return _measure(stage, lambda: stage.noisy.serwersms(phone=numbers, text=TEXT, details=True))


def _workbook(far_cell):
    book = openpyxl.Workbook()
    for phone in phones(1000, FIRST_IMPORTED):
        book.active.append([phone, "Anna"])
    book.active[far_cell] = "x"
    book.save(file := io.BytesIO())
    return file.getvalue()


def _measure_import(stage, name, content):
    return _measure(stage, lambda: stage.noisy.upload("/contact-imports", name, content))


def _measure_send(stage, to):
    body = json.dumps({"to": to, "text": TEXT, "sender": stage.noisy.sender}, separators=(",", ":"))
    headers = {"Content-Type": "application/json"}
    return _measure(stage, lambda: stage.noisy.request("POST", "/api/v1/sends", data=body, headers=headers))


def _measure(stage, request, is_heavy=False):
    """Make the request, which may be served or refused, and return the memory that it took.

    A process that the web server starts for it has the same target, unless the work truly `is_heavy`.
    """
    web = _fresh_web_processes(stage)
    before = {}
    for process in web:
        Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # The peak starts again from the present size.
        before[process] = peak_megabytes(process.pid)
    started_peaks = [0.0]

    def look_at_started_processes():
        for process in set(web[0].children(recursive=True)) - set(web):
            with contextlib.suppress(OSError, TypeError):  # It has just ended.
                started_peaks.append(peak_megabytes(process.pid))

    def watched_request():
        with repeating(look_at_started_processes, pause=0.05):
            return request()

    answer = stage.watch(2, during=watched_request)
    print(f"    Answered with {answer.status_code}: {answer.content[:150].decode(errors='replace')}", flush=True)
    assert answer.ok or answer.status_code in (400, 413, 422), "The request was neither served nor rightly refused."
    growth = max(peak_megabytes(process.pid) - size for process, size in before.items())
    figures = [Figure("Growth of a web process, MB", round(growth), MAX_GROWTH_MEGABYTES)]
    if max(started_peaks):
        most = None if is_heavy else MAX_GROWTH_MEGABYTES
        figures.append(Figure("Peak of a process started for the request, MB", round(max(started_peaks)), most))
    return figures


def _fresh_web_processes(stage):
    """Have the workers replaced, because memory that an earlier request left free would hide the growth."""
    old = _web_processes(stage.product)
    workers = old[1:] or old
    for process in workers:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: len(set(_web_processes(stage.product)) - set(old)) >= len(workers), 60)
    stage.wait_until_calm()
    return _web_processes(stage.product)


def _web_processes(product):
    """The child of `./run` that listens on the site's port, followed by its descendants."""
    port = urlsplit(product.url).port
    for child in psutil.Process(product.process.pid).children():
        with contextlib.suppress(psutil.Error):
            if any(each.status == psutil.CONN_LISTEN and each.laddr.port == port for each in child.net_connections()):
                return [child, *child.children(recursive=True)]
    return []
