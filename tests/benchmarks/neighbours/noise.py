"""Scenes in which the noisy customer does what any customer may. Each may return figures of its own."""

import contextlib
import io
import itertools
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from PIL import Image

from tests.benchmarks.imports import write_file
from tests.benchmarks.measuring import TEXT
from tests.benchmarks.neighbours.figures import Figure
from tests.benchmarks.neighbours.quiet import CAMPAIGN
from tests.benchmarks.neighbours.stage import LARGE_GROUP_SIZE, PLAN, repeating
from tests.installation.customers import Customer, successful
from tests.peers.silent import SilentServer
from tests.peers.web import WebPeer
from tests.plain import eventually, phones

SILENT_ADDRESSES, STALLED_UPLOADS, EMAILS, SCHEDULES, IMPORTED_ROWS = 600, 24, 12, 1000, 500_000


def nothing(stage):
    """Nobody disturbs: the figures to compare the others with."""
    stage.watch(4)


def deleted_webhooks(stage):
    """Both customers send campaigns, and one adds and deletes a webhook again and again."""
    deletions = []

    def add_and_delete():
        webhook = stage.noisy.api("POST", "/webhooks", url=receiver.url, topics=["message.status"])
        time.sleep(0.05)
        path = f"/api/v1/webhooks/{webhook['id']}"
        deletions.append(stage.noisy.request("DELETE", path).status_code)
        if deletions[-1] != 204:  # Or it would count against the limit of webhooks.
            eventually(lambda: stage.noisy.request("DELETE", path).status_code in (204, 404))

    with (
        WebPeer() as receiver,
        repeating(add_and_delete),
        repeating(lambda: stage.noisy.send(to=phones(500), text=TEXT), pause=0.5),
        repeating(lambda: stage.quiet.send(CAMPAIGN, 250), pause=0.5),
    ):
        stage.watch()
    return [Figure("Deletions that failed", sum(status != 204 for status in deletions), 0)]


def missing_mms_file(stage):
    """An MMS falls due after its file has gone, and the quiet customer sends MMS on the same link."""
    Image.new("RGB", (8, 8), "red").save(picture := io.BytesIO(), "PNG")
    doomed, kept = (
        successful(customer.upload("/files", "kot.png", picture.getvalue()))["id"]
        for customer in (stage.noisy, stage.quiet.customer)
    )
    soon = datetime.now(UTC) + timedelta(seconds=2)
    send = stage.noisy.api(
        "POST", "/sends", to=phones(1), type="mms", subject="Kot", files=[doomed], send_at=soon.isoformat()
    )
    stage.product.sql("DELETE FROM files_mediafile WHERE id = %s", doomed)
    with repeating(lambda: stage.quiet.send(type="mms", subject="Kot", files=[kept]), pause=0.5):
        stage.watch()
    counts = stage.noisy.api("GET", f"/sends/{send['id']}")["counts"]
    return [Figure("Messages without their file that are still queued", counts.get("queued", 0), 0)]


def silent_report_addresses(stage):
    """Each gateway call names a new `notify_url`, and none of them ever answers."""

    def name_addresses():
        for index in range(SILENT_ADDRESSES):  # A limit on addresses may refuse some.
            url = f"http://127.0.0.1:{server.port}/{index}"
            successful(stage.noisy.smsapi(to="500600700", message=TEXT, notify_url=url))

    try:
        with SilentServer() as server:
            stage.watch(12, during=name_addresses)
            assert server.connections, "No address was called."
    finally:
        stage.product.sql("UPDATE webhooks_endpoint SET is_active = false WHERE customer_id = %s", stage.noisy.id)


def gateway_to_large_group(stage):
    """With a send under way, the customer calls a gateway with a large group."""
    group = stage.large_group
    stage.noisy.send(to=phones(60_000), text=TEXT, spread_minutes=1)
    answer = stage.watch(during=lambda: stage.noisy.smsapi(group=group, message=TEXT))
    assert successful(answer).get("count") == LARGE_GROUP_SIZE, answer.text[:300]


def silent_mail_server(stage):
    """The customer invites a dozen people, while the mail server accepts connections and says nothing."""
    browser = stage.noisy.log_in()
    with SilentServer(stage.mail_port) as server:
        for index in range(EMAILS):
            browser.submit("/users/", email=f"osoba{index}@example.com", role="viewer")
        eventually(lambda: server.connections)
        stage.watch()


def saved_preferences(stage):
    """With a long queue, the customer saves their sending preferences in a loop."""
    browser, minutes = stage.noisy.log_in(), itertools.cycle(range(60))
    stage.noisy.send(groups=[stage.large_group], text=TEXT, spread_minutes=60)

    def save():
        browser.submit("/settings/", add_country_code="on", hours_from=f"08:{next(minutes):02}", hours_until="20:00")

    with repeating(save):
        stage.watch()


def steered_huge_send(stage):
    """The customer starts a huge send, pauses and resumes it three times, and cancels it."""
    group = stage.large_group

    def steer():
        send = stage.noisy.send(groups=[group], text=TEXT)
        for action in ("pause", "resume") * 3:
            time.sleep(1)
            stage.noisy.api("POST", f"/sends/{send['id']}/{action}")
        time.sleep(1)
        stage.noisy.api("DELETE", f"/sends/{send['id']}")
        time.sleep(2)  # Cancelling may go on after its answer.

    stage.watch(during=steer)


def stalled_uploads(stage):
    """The customer begins many uploads of 5 MB, sends a few bytes of each, and waits."""
    address = urlsplit(stage.product.url)
    beginning = (
        f"POST /api/v1/contact-imports HTTP/1.1\r\nHost: {address.netloc}\r\n"
        f"Authorization: Bearer {stage.noisy.token}\r\n"
        "Content-Type: multipart/form-data; boundary=edge\r\nContent-Length: 5000000\r\n\r\n--edge\r\n"
    )
    checks = []
    with contextlib.ExitStack() as uploads:
        for _ in range(STALLED_UPLOADS):
            uploads.enter_context(socket.create_connection((address.hostname, address.port))).sendall(
                beginning.encode()
            )
        with repeating(lambda: checks.append(stage.product.is_healthy()), pause=0.5):
            stage.watch()
    return [Figure("Failed health checks", checks.count(False), 0)]


def thousand_schedules(stage):
    """A thousand of the customer's schedules fall due at once."""
    far_away = datetime.now(UTC) + timedelta(hours=12)

    def add(index):
        send = {"to": phones(20), "text": f"{TEXT} {index}", "sender": stage.noisy.sender}
        stage.noisy.api("POST", "/schedules", send=send, repeat="daily", time=f"{far_away:%H:%M}")

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add, range(SCHEDULES)))
    still_due = "SELECT count(*) FROM schedules_schedule WHERE next_run_at <= now()"
    try:
        stage.product.sql("UPDATE schedules_schedule SET next_run_at = now()")
        stage.watch(12)
        assert stage.product.sql(still_due) < SCHEDULES, "No schedule fired."
    finally:
        stage.product.sql("UPDATE schedules_schedule SET is_active = false, next_run_at = NULL")


def three_imports(stage):
    """Three customers each import half a million contacts. Nothing can stop them, so this scene is the last."""
    customers = [Customer(stage.product, f"Import{index}", PLAN) for index in range(3)]
    write_file(file := io.BytesIO(), IMPORTED_ROWS)

    def start_imports():
        jobs = [successful(each.upload("/contact-imports", "kontakty.csv", file.getvalue())) for each in customers]
        time.sleep(10)
        return jobs

    jobs = stage.watch(during=start_imports)
    states = [each.api("GET", f"/contact-imports/{job['id']}") for each, job in zip(customers, jobs, strict=True)]
    assert not any(state["error"] for state in states), states
    assert any(state["progress"] for state in states), "No import began."
