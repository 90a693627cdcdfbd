import asyncio
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
import smpplib.client

from messaging.gateways.direct.smpp import listening


@pytest.mark.django_db(transaction=True)
def test_a_customer_binds_over_tls(company, certificate, tmp_path):
    account = company("smsc").api.post("/smpp-accounts").json()

    def bind(port):
        with smpplib.client.Client("127.0.0.1", port, ssl_context=context, allow_unknown_opt_params=True) as client:
            client.connect()
            return client.bind_transmitter(system_id=account["system_id"], password=account["password"]).status

    async def serve():
        async with listening("127.0.0.1", 0, str(tmp_path / "smsc.pem")) as server:
            return await asyncio.to_thread(bind, server.sockets[0].getsockname()[1])

    context = ssl.create_default_context(cadata=certificate[1])
    context.check_hostname = False  # smpplib gives no host name.
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(asyncio.run, serve()).result() == 0
