"""The pages as a browser without JavaScript uses them."""

import html
import re

import anyio

BASE = "http://127.0.0.1/family/estate/"


class Visit:
    def __init__(self, app, client, journal):
        self.app, self.client, self.journal = app, client, journal

    def link(self, name):
        return self.app.organiser_link if name is None else self.app.links[name]

    async def page(self, name):
        await anyio.lowlevel.checkpoint()  # As a network would: a model needs its turn at the event loop.
        response = await self.client.get(self.link(name))
        assert response.status_code == 200
        return response.text

    async def post(self, name, form):
        return await self.client.post(self.link(name), data=form)

    async def do(self, who, action, /, **form):
        """Sends a form that must be accepted."""
        response = await self.post(who, {"do": action, **form})
        assert response.status_code == 303, re.findall(r'role="alert">(.*?)</div>', response.text)

    async def picks(self):
        found = re.findall(r"<bdi>([^<]*)</bdi> took <strong><bdi>(.*?)</bdi>", await self.page(None))
        return [tuple(map(html.unescape, pick)) for pick in found]

    async def report(self, ending="json"):
        response = await self.client.get(f"{self.link(None)}/report.{ending}")
        return response.json() if ending == "json" else html.unescape(response.text)

    async def form(self, name, choose):
        """What a tap on a card would send, or None if there is no question."""
        page = await self.page(name)
        found = re.findall(
            r'name="choice" value="(\d+)">.*?<strong dir="auto">(.*?)</strong>', page, re.DOTALL
        )
        cards = {html.unescape(item): number for number, item in found}
        return fields(page, "answer") | {"choice": cards[choose(name, cards)]} if cards else None

    async def finish(self, tastes):
        while "The draft is over" not in await self.page(None):
            for name in tastes.agents:
                if form := await self.form(name, tastes.best):
                    assert (await self.post(name, form)).status_code == 303


def fields(page, action, index=0):
    forms = [form for form in re.findall(r"<form.*?</form>", page, re.DOTALL) if f'value="{action}"' in form]
    return dict(re.findall(r'type="hidden" name="(\w+)" value="(\w+)"', forms[index]))


def listed(page):
    """The numbers in the form of her list."""
    return [int(number) for number in re.findall(r'name="item" value="(\d+)"', page)]


async def eventually(condition):
    with anyio.fail_after(30):
        while not await condition():  # noqa: ASYNC110
            await anyio.sleep(0.02)
