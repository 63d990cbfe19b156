"""Three people with known tastes, and what the reference gives them."""

import json
import random
import re

from reference import round_robin

PEOPLE = ["Ana", "Ben", "Cleo"]
ITEMS = ["piano", "clock", "painting", "ring", "desk", "quilt", "letters", "bicycle"]


class Tastes:
    def __init__(self, agents=PEOPLE, items=ITEMS, seed=0):
        draw = random.Random(seed)
        self.agents, self.items = list(agents), list(items)
        self.values = {agent: {item: draw.random() for item in items} for agent in agents}

    def best(self, agent, items):
        return max(items, key=self.values[agent].__getitem__)

    def worst(self, agent, items):
        return min(items, key=self.values[agent].__getitem__)

    def ranking(self, agent):
        return sorted(self.items, key=self.values[agent].__getitem__, reverse=True)

    def picks(self):
        table = [list(row.values()) for row in self.values.values()]
        return [(self.agents[agent], self.items[item]) for agent, item in round_robin(table)]

    def bundles(self):
        return {agent: [item for who, item in self.picks() if who == agent] for agent in self.agents}

    def model(self):
        """A language model, as a function of the prompt, that answers by these tastes."""

        async def reply(prompt):
            data = json.loads(re.search(r"<data>(.*?)</data>", prompt, re.DOTALL)[1])
            values, answers = self.values[data["agent"]["name"]], {}
            for name, question in data["questions"].items():
                worth = {label: values[item["name"]] for label, item in question["options"].items()}
                answers[name] = max(worth, key=worth.get)
            return json.dumps(answers)

        return reply
