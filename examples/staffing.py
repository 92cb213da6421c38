"""A problem of one's own: how many agents a help desk puts on each shift."""

import exobench
from exobench import laws

TICKETS_PER_AGENT = 2


def build(shifts=6, most_waiting=8, mean_arrivals=3.0):
    def unanswered(waiting, agents, arrivals):
        return max(0, waiting + arrivals - TICKETS_PER_AGENT * agents)

    def next_state(waiting, agents, arrivals):
        return min(unanswered(waiting, agents, arrivals), most_waiting)

    def cost(waiting, agents, arrivals):
        turned_away = max(0, unanswered(waiting, agents, arrivals) - most_waiting)
        return 3 * agents + 2 * next_state(waiting, agents, arrivals) + 10 * turned_away

    return exobench.problem(
        start=0,
        actions=range(5),
        exogenous=range(10),
        law=laws.poisson(mean_arrivals, max=9),
        horizon=shifts,
        next_state=next_state,
        cost=cost,
    )
