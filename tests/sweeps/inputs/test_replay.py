"""Reading recorded periods for a backtest."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exobench import InputError
from sweeps.inputs import replay
from sweeps.inputs.replay import ReplayKeys, read_replays
from sweeps.inputs.sources import Sources
from sweeps.inputs.yaml_file import read_yaml
from sweeps.spec.replay_entries import is_lookup, is_replay, look_up, replay_entry
from tests.sweeps.inputs.test_periods import table

# Unsorted. Closed on the 3rd, and no tea on the 2nd.
SHOP = """date,item,qty,price,sky,holiday,heat
2024-03-05,tea,4000.5,2,snow,no,
2024-03-01,tea,3,2,Rain,no,
2024-03-01,bun,1,0.5,rain,no,
2024-03-02,bun,2,0.5,sun,yes,7
2024-03-04,Tea,5,2,average,no,9
"""
TEA = {"column": "qty", "where": {"item": "tea"}, "test_from": "2024-03-05"}


@pytest.fixture
def sources(tmp_path):
    return Sources(tmp_path)


@pytest.fixture
def read(sources):
    def entry(content, **keys):
        (sources.folder / "sales.csv").write_text(content)
        sources.cache.clear()
        return replay_entry({"replay": "sales.csv"} | keys, sources)

    return entry


def only(entry):
    (one,) = entry.replays.values()
    return one


def lists(arrays):
    return {name: each.tolist() for name, each in arrays.items()}


@pytest.mark.parametrize(
    ("days", "dates", "demand"),
    [
        (None, [1, 2, 4, 5], [3, 0, 5, 4000.5]),
        ("calendar", [1, 2, 3, 4, 5], [3, 0, 0, 5, 4000.5]),
        ("matching", [1, 4, 5], [3, 5, 4000.5]),
    ],
)
def test_periods_are_sorted_and_gaps_follow_the_rule(read, days, dates, demand):
    tea = only(read(SHOP.replace("average", "grey"), **TEA, days=days))
    assert tea.dates.dtype == "datetime64[D]"
    assert tea.dates.tolist() == [date(2024, 3, day) for day in dates]
    assert (tea.demand.tolist(), tea.period, tea.first_test) == (demand, "day", len(dates) - 1)
    assert len(tea.notes) == (2 if days is None else 0)


def test_from_and_to_are_included_and_rows_outside_them_are_not_read(read):
    keys = {"from": date(2024, 3, 2), "to": 20240304, "test_from": np.datetime64("2024-03-03")}
    tea = only(read(SHOP.replace("4000.5", "lots").replace("average", "grey"), **TEA | keys))
    assert (tea.demand.tolist(), tea.first_test) == ([0, 5], 1)


def test_features_are_encoded_from_the_history_and_filled_from_the_past(read):
    tea = only(read(SHOP, **TEA, known_ahead="holiday", features=["sky", "heat", "price"]))
    assert lists(tea.known_ahead) == {"holiday": [0, 1, 0, 0]}
    assert lists(tea.features) == {
        "sky=average": [0, 0, 1, 0],
        "sky=Rain": [1, 0, 0, 0],
        "sky=sun": [0, 1, 0, 0],
        "heat": [0, 7, 9, 9],
        "price": [2, 2, 2, 2],
    }
    assert any("'snow'" in note for note in tea.notes)


@pytest.mark.parametrize(
    ("header", "dates", "period", "filled"),
    [
        ("week", ["2024-01-01", "2024-01-08", "2024-01-22", "2024-04-01"], "week", "2024-01-15"),
        ("month", ["2023-11-30", "2024-01-31", "2024-02-29", "2024-04-30"], "month", "2023-12-31"),
        ("year,month", ["2023,Dec", "2024,1", "2024,3", "2024,4"], "month", "2024-02-01"),
        ("year,week", ["2024,1", "2024,2", "2024,4", "2024,14"], "week", "2024-01-15"),
    ],
)
def test_weeks_and_months(read, header, dates, period, filled):
    content = table(f"{header},qty", [[each, 8] for each in dates])
    series = only(read(content, column="qty", test_from="2024-04", days="calendar"))
    assert (series.period, series.first_test) == (period, len(series.dates) - 1)
    assert str(series.dates[series.demand == 0][0]) == filled


def test_every_item_comes_from_one_parse(read, sources, monkeypatch):
    opened = []
    open_table = replay.open_table
    monkeypatch.setattr(replay, "open_table", lambda *given: opened.append(1) or open_table(*given))
    keys = {"test_from": "2024-03-03"}
    expected = {"tea": [1, 2, 3], "bun": [4, 5, 6]}
    long = [[f"2024-03-0{day + 1}", item, expected[item][day]] for item in expected for day in range(3)]
    by_column = "date,tea,bun\n2024-03-01,1,4\n2024-03-02,2,5\n2024-03-03,3,6"
    by_row = "item,2024-03-02,2024-03-01,2024-03-03\ntea,2,1,3\nbun,5,4,6\nTotal,7,5,9"
    for content, choice in [
        (table("date,item,qty", long), {"column": "qty", "each": "item"}),
        (by_column, {"column": ["tea", "bun"]}),
        (by_row, {"each": "item"}),
    ]:
        entry = read(content, **keys, **choice)
        assert {item: each.demand.tolist() for item, each in entry.replays.items()} == expected
        assert entry.has_items
        assert replay_entry({"replay": "sales.csv"} | keys | choice, sources).replays is entry.replays
    assert len(opened) == 3
    assert sources.notes == ["Warning: sales.csv: skipped row 4, which is labelled as a total or a mean."]


def test_costs_are_looked_up_in_the_same_file_or_another(read, sources):
    entry = read(SHOP, column="qty", each="item", test_from="2024-03-05")
    assert look_up({"column": "price"}, entry, sources) == {"tea": 2, "bun": 0.5}
    (sources.folder / "costs.csv").write_text(
        "name;size;cost\nBUN;1.1;3\ntea;1.1;1\nbun;1.10;4,5\ntea;1.10;9"
    )
    (sources.folder / "a.yaml").write_text("{column: cost, file: costs.csv, key: name, where: {size: 1.10}}")
    costs = read_yaml(sources.folder / "a.yaml", [])
    assert is_lookup(costs) and not is_replay(costs) and not is_lookup(TEA | {"replay": "a"})
    assert look_up(costs, entry, sources) == {"tea": 9, "bun": 4.5}
    assert sources.folder / "costs.csv" in sources.copies
    for where, message in [(None, "rows 3 and 5 give tea different"), ({"cost": 9}, "gives cost for bun")]:
        with pytest.raises(InputError, match=message):
            look_up(costs | {"where": where}, entry, sources)
    assert look_up({"column": "price"}, read(SHOP, **TEA), sources) == {"qty": 2}


WEEKLY = "date,qty\n2024-01-01,1\n2024-01-08,1\n2024-01-15,1\n2024-03-11,1\n2024-03-12,1\n"


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (SHOP, {"where": None}, "rows 3 and 4 are both dated 2024-03-01"),
        (SHOP, {"test_from": None}, "test_from"),
        (SHOP, {"test_from": "01/03/2024"}, "written as 2024-03-31"),
        (SHOP, {"test_from": "2025-01-01"}, "runs from 2024-03-01 to 2024-03-05"),
        (SHOP, {"to": "2024-03-02"}, "between `from` and `to`"),
        (SHOP, {"unit": 5}, "needs no packs"),
        (SHOP, {"feature": "sky"}, "Did you mean 'features'"),
        (SHOP, {"known_ahead": "Qty"}, "qty is demand"),
        (SHOP, {"known_ahead": "price"}, "would reveal in advance"),
        (SHOP, {"known_ahead": "price", "where": None, "sum_by": "date"}, "differ in price"),
        (SHOP, {"date": "sky"}, "not a whole date"),
        (SHOP.replace("snow,no,", "snow,no,hot"), {"features": "heat"}, "row 2: 'hot' is not a number"),
        (SHOP, {"where": None, "each": "item", "days": "matching"}, "bun: its last demand"),
        (WEEKLY, {"where": None}, "2024-03-11 and 2024-03-12 fall in the same one"),
        ("date,qty\n01/02/2024,1\n01/04/2024,1\n", {"where": None}, "ambiguous"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_replayed_is_refused_with_the_cause(read, content, keys, message):
    with pytest.raises(InputError) as error:
        read(content, **TEA | keys)
    assert message in str(error.value)


ROWS = st.lists(
    st.tuples(
        st.integers(0, 9),
        st.sampled_from(["tea", "bun"]),
        st.sampled_from(["", "-1", "2.5", "7", "1e9"]),
        st.sampled_from(["", "1", "-3.5", "1e9"]),
        st.sampled_from(["", "rain", "sun", "5"]),
    ),
    max_size=12,
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(ROWS, ROWS, ROWS, st.sampled_from(["open", "calendar", "matching"]), st.integers(0, 9))
def test_later_rows_never_change_earlier_periods(history, test, other_test, days, cut):
    start = date(2024, 1, 1)
    fixed = [(day, "tea", "1", "2", "fog") for day in (0, 1, 10, 21)]
    keys = ReplayKeys(
        column=["qty"],
        where={"item": "tea"},
        sum_by=["date"],
        features=["heat", "sky"],
        days=days,
        period="day",
        test_from=start + timedelta(10),
    )

    def before_cut(later):
        tested = [row for row in test if row[0] < cut] + [row for row in later if row[0] >= cut]
        rows = [(day + 10, *rest) for day, *rest in tested] + fixed + history
        content = table("date,item,qty,heat,sky", [[start + timedelta(day), *rest] for day, *rest in rows])
        (tea,) = read_replays(content.encode(), keys)
        early = tea.dates < np.datetime64(start + timedelta(10 + cut))
        arrays = tea.features | {"demand": tea.demand, "dates": tea.dates}
        return tea.first_test, lists({name: each[early] for name, each in arrays.items()})

    assert before_cut(test) == before_cut(other_test)
