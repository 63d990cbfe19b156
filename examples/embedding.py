"""Inside an asyncio application: several drafts at once, each with a deadline, announcing picks live."""

import asyncio

import fairdraft as fd

SHIFTS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"]
WARDS = {"north": {"Ana": "Monday", "Ben": "Tuesday"}, "south": {"Cleo": "Saturday", "Dev": "Saturday"}}


async def share_shifts(ward, best_days, announcements):
    async def roster_service(query):
        await asyncio.sleep(0.01)  # A call over the network would go here.
        best = SHIFTS.index(best_days[query.agent])
        return min(query.items, key=lambda day: abs(SHIFTS.index(day) - best))

    async with asyncio.timeout(30), fd.stream(list(best_days), SHIFTS, roster_service) as events:
        async for event in events:
            if isinstance(event, fd.Pick):
                await announcements.put(f"{ward}: {event.agent} takes {event.item}")


async def main():
    announcements = asyncio.Queue()
    async with asyncio.TaskGroup() as tasks:
        for ward, best_days in WARDS.items():
            tasks.create_task(share_shifts(ward, best_days, announcements))
        for _ in range(len(WARDS) * len(SHIFTS)):
            print(await announcements.get())


if __name__ == "__main__":
    asyncio.run(main())
