"""Random small problems of each family, and their dynamics in plain Python, with no caps but those given."""

from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st

from exobench import laws

COST = st.sampled_from([0, 0.5, 1, 3, 8])
POSITIVE = st.sampled_from([0.5, 1, 3, 8, 30])


@st.composite
def demand_laws(draw, horizon, kinds=("steady", "stages", "markov")):
    size, kind = draw(st.integers(2, 4)), draw(st.sampled_from(kinds))
    weights = st.lists(st.integers(0, 5), min_size=size, max_size=size).filter(any)
    row = weights.map(lambda each: np.array(each) / sum(each))
    if kind == "stages":
        return laws.stages([draw(row) for _ in range(horizon)])
    if kind == "markov":
        return laws.markov([draw(row) for _ in range(size)], first=draw(row))
    return laws.probabilities(draw(row))


@st.composite
def inventories(draw, horizon=4, **law):
    shortage = draw(st.sampled_from(["lost_sales_cost", "backorder_cost"]))
    terms = {"horizon": horizon, "demand": draw(demand_laws(horizon, **law)), shortage: draw(POSITIVE)}
    terms |= {"holding_cost": draw(POSITIVE), "lead_time": draw(st.integers(0, 2)), "unit_cost": draw(COST)}
    terms |= {"fixed_cost": draw(st.sampled_from([0, 0, 2, 9])), "initial_stock": draw(st.integers(1, 3))}
    terms["salvage"] = draw(st.sampled_from([0, 0, terms["unit_cost"] + terms["holding_cost"] / 2]))
    limits = {"max_order": st.integers(1, 4), "max_position": st.integers(3, 6), "max_inventory": st.just(3)}
    name = draw(st.sampled_from([None, None, *limits]))
    return terms | ({name: draw(limits[name])} if name else {})


@st.composite
def perishables(draw, horizon=4, **law):
    terms = {"horizon": horizon, "demand": draw(demand_laws(horizon, **law))}
    terms |= {"shelf_life": draw(st.integers(1, 3)), "lead_time": draw(st.integers(0, 2))}
    terms |= {name: draw(COST) for name in ("holding_cost", "waste_cost", "unit_cost")}
    return terms | {"lost_sales_cost": draw(POSITIVE), "issue": draw(st.sampled_from(["fifo", "lifo"]))}


@st.composite
def dual_sources(draw, horizon=4, **law):
    terms = {"horizon": horizon, "demand": draw(demand_laws(horizon, **law)), "unit_cost": draw(COST)}
    terms |= {name: draw(POSITIVE) for name in ("holding_cost", "backorder_cost", "expedite_cost")}
    return terms | {"lead_time": draw(st.integers(1, 2))}


@st.composite
def batteries(draw, horizon=4, **law):
    chances = draw(demand_laws(horizon, **law))
    prices = sorted(draw(st.sets(st.integers(-3, 20), min_size=chances.size, max_size=chances.size)))
    terms = {"horizon": horizon, "price_law": chances, "prices": prices, "salvage": draw(COST)}
    terms |= {"capacity": draw(st.integers(1, 4)), "max_rate": draw(st.integers(1, 3))}
    terms |= {"initial_charge": draw(st.integers(0, 1)), "initial_price": draw(st.sampled_from(prices))}
    return terms | {"efficiency": draw(st.sampled_from([0.7, 1]))}


def least_cost(horizon, law, start, actions, step, terminal=lambda state: 0):
    @cache
    def cost_to_go(stage, last_x, state):
        if stage == horizon:
            return terminal(state)
        chances = law.table[min(stage, len(law.table) - 1), 0 if last_x is None else 1 + last_x, 0].tolist()
        totals = []
        for action in actions(state):
            total = 0
            for x, chance in enumerate(chances):
                if chance:
                    after, cost = step(state, action, x)
                    total += chance * (cost + cost_to_go(stage + 1, x if law.context.memory else None, after))
            totals.append(total)
        return min(totals)

    return cost_to_go(0, None, start)


def inventory_optimum(horizon, demand, lead_time, holding_cost, unit_cost, fixed_cost, salvage, **terms):
    def actions(state):
        orders = range(terms.get("max_order", horizon * (demand.size - 1) + 3) + 1)
        return [order for order in orders if sum(state) + order <= terms.get("max_position", np.inf)]

    def step(state, order, x):
        arriving, *waiting = *state[1:], order
        left = min(state[0] + arriving - x, terms.get("max_inventory", np.inf))
        cost = unit_cost * order + fixed_cost * (order > 0) + holding_cost * max(left, 0)
        if "backorder_cost" in terms:
            return (left, *waiting), cost + terms["backorder_cost"] * max(-left, 0)
        return (max(left, 0), *waiting), cost + terms["lost_sales_cost"] * max(-left, 0)

    start = terms["initial_stock"], *[0] * lead_time
    return least_cost(horizon, demand, start, actions, step, lambda state: -salvage * max(state[0], 0))


def perishable_optimum(horizon, demand, shelf_life, lead_time, issue, **costs):
    def step(state, order, x):
        """Unit by unit. Each is the number of stages that it has left."""
        coming = *state, order
        units = [life for life in range(1, shelf_life + 1) for _ in range(coming[life - 1])]
        left = units[x:] if issue == "fifo" else units[::-1][x:]
        cost = costs["unit_cost"] * order + costs["lost_sales_cost"] * max(x - len(units), 0)
        cost += sum(costs["waste_cost"] if life == 1 else costs["holding_cost"] for life in left)
        return (*(left.count(life) for life in range(2, shelf_life + 1)), *coming[shelf_life:]), cost

    start = (0,) * (shelf_life + lead_time - 1)
    return least_cost(horizon, demand, start, lambda state: range(demand.size + 2), step)


def dual_sourcing_optimum(horizon, demand, lead_time, **costs):
    def step(state, action, x):
        (stock, arriving, *waiting), (order, expedited) = state, action
        left = stock + arriving + expedited - x
        cost = costs["unit_cost"] * (order + expedited) + costs["expedite_cost"] * expedited
        cost += costs["holding_cost"] * max(left, 0) + costs["backorder_cost"] * max(-left, 0)
        return (left, *waiting, order), cost

    def actions(state):
        """No more is bought than all the horizon could ask for."""
        most = horizon * (demand.size - 1) - sum(state)
        return [pair for pair in product(range(min(most, 10) + 1), repeat=2) if sum(pair) <= most]

    return least_cost(horizon, demand, (0,) * (lead_time + 1), actions, step)


def storage_optimum(horizon, price_law, prices, capacity, max_rate, efficiency, salvage, **start):
    def actions(state):
        return [bought for bought in range(-max_rate, max_rate + 1) if 0 <= state[0] + bought <= capacity]

    def step(state, bought, x):
        charge, price = state
        return (charge + bought, prices[x]), price * bought * (1 if bought > 0 else efficiency)

    first = start["initial_charge"], start["initial_price"]
    return -least_cost(horizon, price_law, first, actions, step, lambda state: -salvage * state[0])
