"""A chat bot on the inbox. Give `Bot` a way to send a message with buttons, and tell it of each press.

python examples/chat_bot.py    plays a short draft in which the people are scripted
"""

import secrets
import sys

import anyio

import fairdraft as fd
from fairdraft.oracles.inbox import Inbox


class Bot:
    def __init__(self, people, items, send):
        self.people, self.items, self.send = people, items, send
        self.inbox = Inbox()
        self.asked = {}  # Each button has a code of its own, so an old one cannot answer a new question.

    async def run(self, journal=None):
        async with anyio.create_task_group() as tasks:
            for person in self.people:
                tasks.start_soon(self.converse, person)
            with self.inbox:
                result = await fd.allocate(
                    self.people,
                    self.items,
                    self.inbox,
                    algorithm=fd.algorithms.Tournament(choose=6),
                    concurrency=sys.maxsize,
                    journal=journal,
                )
            tasks.cancel_scope.cancel()
        for person, bundle in result.bundles.items():
            await self.send(person, f"The draft is over. Yours: {', '.join(bundle) or 'nothing'}.", {})
        return result

    async def converse(self, person):
        while query := await self.inbox.question(person):
            answered = anyio.Event()
            buttons = {item: secrets.token_hex(8) for item in query.items}
            self.asked[person] = query, {code: item for item, code in buttons.items()}, answered
            await self.send(person, "Which of these would you like most?", buttons)
            await answered.wait()

    async def pressed(self, person, code):
        """Call this when somebody presses a button. It is true once her answer is kept."""
        query, items, answered = self.asked.get(person, (None, {}, None))
        if code not in items or not await self.inbox.submit(query, items[code]):
            return False
        answered.set()
        return True


async def main():
    likes = {"Ana": ["piano", "ring", "clock", "desk"], "Ben": ["piano", "desk", "ring", "clock"]}

    async def send(person, text, buttons):
        print(f"to {person}: {text}", *(f"[{label}]" for label in buttons))
        if buttons:
            favourite = min(buttons, key=likes[person].index)
            print(f"{person} presses [{favourite}]")
            await bot.pressed(person, buttons[favourite])

    bot = Bot(list(likes), ["clock", "desk", "piano", "ring"], send)
    await bot.run()


if __name__ == "__main__":
    anyio.run(main)
