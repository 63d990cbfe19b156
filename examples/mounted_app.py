"""A draft under a prefix of somebody else's Starlette application.

python examples/mounted_app.py [PORT]    prints the links, and keeps the answers in estate.db
"""

import contextlib
import sys
from pathlib import Path

import anyio
from hypercorn.asyncio import serve
from hypercorn.config import Config
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Route

from fairdraft.web import DraftApp


def application(address, journal="estate.db"):
    draft = DraftApp(Path(__file__).with_name("estate.toml"), journal=journal, public_url=f"{address}/estate")

    @contextlib.asynccontextmanager
    async def lifespan(app):
        async with draft.running():
            for name, link in draft.links.items():
                print(f"{name}  {link}")
            print(f"(organiser)  {draft.organiser_link}", flush=True)
            yield

    home = Route("/", PlainTextResponse("The rest of the site."))
    return Starlette(routes=[home, Mount("/estate", draft)], lifespan=lifespan)


if __name__ == "__main__":
    bind = f"127.0.0.1:{sys.argv[1] if sys.argv[1:] else 8000}"
    # Hypercorn keeps no access log unless told to. Any such log would hold the links.
    anyio.run(serve, application(f"http://{bind}"), Config.from_mapping(bind=[bind]))
