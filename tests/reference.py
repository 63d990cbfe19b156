"""Round-robin as one would write it with the whole table in hand. Shares no code with fairdraft."""


def round_robin(values):
    """The (agent, item) of each pick, by number. Ties go to the item listed first."""
    left = list(range(len(values[0])))
    picks = []
    while left:
        agent = len(picks) % len(values)
        item = max(left, key=lambda j: values[agent][j])
        left.remove(item)
        picks.append((agent, item))
    return picks


def pairs(result):
    return [(pick.agent, pick.item) for pick in result.picks]
