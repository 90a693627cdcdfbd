import contextlib
from datetime import timedelta
from pathlib import Path

from django.utils import timezone

from tests.cast import PHONE
from tests.installation.running import ROOT, Installation
from tests.peers.scripted import ScriptedSmsc, Submit
from tests.plain import eventually, phones


def test_a_round_trip_into_an_empty_installation_sends_nothing_again():
    smsc = ScriptedSmsc()
    given = {"PANEL_SMPP_URL": f"smpp://id:secret@127.0.0.1:{smsc.port}", "PANEL_DEMO": "0"}
    with contextlib.closing(smsc), Installation(**given) as old, Installation(from_nothing=True, **given) as new:
        token, file = old.start().add_customer()["token"], str(old.folder / "kopia")
        done = old.call(token, "/sends", to=[PHONE], text="Stara")
        eventually(lambda: old.counts(token, done) == {"delivered": 1})
        smsc.on_submit = lambda submit: None
        leaving = old.call(token, "/sends", to=phones(3), text="W drodze")
        soon, later = (
            old.call(
                token,
                "/sends",
                to=[PHONE],
                text="Plan",
                send_at=(timezone.now() + timedelta(seconds=seconds)).isoformat(),
            )
            for seconds in (12, 9999)
        )
        secret = old.call(token, "/webhooks", url="https://shop.invalid/", topics=[])["secret"]
        (old.home / "files").mkdir(exist_ok=True)
        (old.home / "files/lista.csv").write_text("500600700")
        old.manage("backup", file)
        assert Path(file).stat().st_mode & 0o777 == 0o600
        assert "Stop the installation" in old.run(ROOT / "run", "manage", "restore", file).stderr
        smsc.on_submit = Submit.deliver
        for submit in smsc.submits[1:]:
            submit.deliver()
        eventually(lambda: old.counts(token, soon) == {"delivered": 1}, 30)
        old.stop()
        assert "has customers" in old.run(ROOT / "run", "manage", "restore", file).stderr
        (cut := old.folder / "cut").write_bytes(Path(file).read_bytes()[:-100])
        assert "damaged" in new.run(ROOT / "run", "manage", "restore", cut).stderr

        new.manage("restore", file)
        new.start()
        sent, fresh = len(smsc.submits), new.call(token, "/sends", to=[PHONE], text="Nowa")
        eventually(lambda: new.counts(token, fresh) == {"delivered": 1})
        assert [new.call(token, f"/sends/{each['id']}")["status"] for each in (done, leaving, soon, later)] == [
            "done",
            "held",
            "held",
            "scheduled",
        ]
        assert [each.data for each in smsc.submits[sent:]] == [b"Nowa"]
        assert new.call(token, "/webhooks")["results"][0]["secret"] == secret
        assert (new.home / "files/lista.csv").read_text() == "500600700"
        assert "add up" in new.manage("check_ledger")
