"""The gunicorn worker: uvicorn, with the front between it and the WSGI application."""

import asyncio
import contextlib
import logging
import os
import resource

import uvicorn
import uvloop
from gunicorn.workers import base

from panel.web.connection import MAX_CONNECTIONS, Connection
from panel.web.front import Front


class Worker(base.Worker):
    def run(self) -> None:
        _allow_open_files(4 * MAX_CONNECTIONS)  # A connection may have a spool for each direction.
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)  # Its warnings are about clients' mistakes.
        uvloop.run(self._serve())

    async def _serve(self) -> None:
        config = uvicorn.Config(
            Front(self.wsgi, self.cfg.threads, self.cfg.forwarded_allow_ips),
            interface="asgi3",
            http=Connection,
            ws="none",
            lifespan="off",
            proxy_headers=False,  # PANEL_PROXIES decides whom to believe.
            server_header=False,
            log_config=None,
            access_log=False,
            backlog=self.cfg.backlog,
            timeout_keep_alive=self.cfg.keepalive,
            limit_max_requests=self.max_requests,
        )
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve([listener.sock for listener in self.sockets]))
        while not serving.done():
            self.notify()
            if not self.alive or os.getppid() != self.ppid:
                server.should_exit = True
            await asyncio.wait([serving], timeout=1)
        serving.result()


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(count, hard)), hard))
