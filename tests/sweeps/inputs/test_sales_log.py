from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exobench import InputError
from sweeps.inputs.history import read_history
from sweeps.spec.plan import load_plan
from tests.sweeps.inputs.test_history import workbook

# No tea on the 2nd, closed on the 3rd, and a return alone on the 5th.
TILL = """date,store,item,qty
2024-03-01 09:15,2,tea,3
2024-03-01 17:40,2,Tea ,4
2024-03-01 18:00,2.0,tea,-1
2024-03-01 18:05,1,tea,50
2024-03-02 10:00,2,rolls,9
2024-03-04 10:00,02,tea,2
2024-03-05 10:00,2,tea,(1)
"""
TEA = {"where": {"item": "tea", "store": 2}, "sum_by": "date"}


def read(content, column="qty", **choices):
    return read_history(content if isinstance(content, bytes) else content.encode(), column, **choices)


@pytest.mark.parametrize(
    ("days", "records"), [(None, [6, 2, 0, 0]), ("calendar", [6, 2, 0, 0, 0]), ("matching", [6, 2, 0])]
)
def test_sales_are_netted_within_a_day_and_the_rule_for_other_days_is_told(days, records):
    history = read(TILL, **TEA, days=days)
    assert history.records == records and "on 1 day returns exceed sales" in history.warnings[0]
    told = " ".join(history.warnings)
    assert ("1 day of 4" in told, "left out 1 day with no row" in told) == (days is None, days is None)


SPELLINGS = [
    *("%Y-%m-%d", "%Y-%m-%dT%H:%M:%S.%f+05:30", "%Y-%m-%d %H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%d"),
    *(
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y",
        "%H:%M %d-%m-%Y",
    ),
    *("%A, %B %d, %Y at %I:%M %p", "%a %b %d %H:%M:%S UTC %Y", "%a, %d %b %Y %H:%M:%S -0800", "%Y年%m月%d日"),
    lambda time: str((time - datetime(1899, 12, 30)) / timedelta(1)),
    lambda time: str(int(time.replace(tzinfo=UTC).timestamp())),
    lambda time: str(int(time.replace(tzinfo=UTC).timestamp() * 1000)),
]


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 1439), st.integers(-2, 9), st.booleans())))
def test_any_log_in_any_spelling_gives_the_sums_of_a_plain_loop(sales):
    sales = [(0, 0, 1, True), (40, 0, 1, True), *sales]
    expected = [sum(qty for day, _, qty, is_tea in sales if is_tea and day == each) for each in range(41)]
    for spelling in SPELLINGS:
        lines = ["date;item;qty"]
        for day, minute, qty, is_tea in sales:
            time = datetime(2023, 12, 20) + timedelta(day, minutes=minute)
            written = spelling(time) if callable(spelling) else time.strftime(spelling)
            lines.append(f"{written};{'tea' if is_tea else 'rolls'};{qty}")
        history = read("\n".join(lines), where={"item": "tea"}, sum_by="date", days="calendar")
        assert sorted(history.records) == sorted(max(0, each) for each in expected), spelling


@pytest.mark.parametrize(
    ("content", "records"),
    [
        ("date,qty\n1. März 2024,1\n2024-03-01,2\n2 août 2024,4\n", [3, 4]),
        ("date,qty\n01/02/2024,1\n1/2/2024,2\n02/02/2024,4\n", [3, 4]),
        ("date,qty\nweek 1,1\nWeek 1,2\nweek 2,4\n", [3, 4]),
        ("date,qty\n2024-03-01,3\n2024-03-02,\n2024-03-03,4\nExported by the till,\n", [3, 4]),
        ("date,item,qty\n2024-03-01,a,1\n2024-03-01,b,2\n2024-03-01,Total,3\n,Grand total,3\n", [3]),
        ("date,qty\n2024-03-01,1\ndate,qty\n2024-03-01,2\n", [3]),
        (workbook(a=[["date", "qty"], [datetime(2024, 3, 1, 9), 1], ["2024-03-01", 2.0]]), [3]),
    ],
    ids=range(7),
)
def test_untidy_logs(content, records):
    assert read(content, sum_by="date").records == records


def test_a_number_is_chosen_however_it_is_written():
    content = "store;qty\n20;1\n020;2\n20,0;3\n2E+01;4\n2,00E+01;5\n2E1;6\n2E+00;7\n"
    assert read(content, where={"store": 20}).records == [1, 2, 3, 4, 5]


def test_rows_that_may_have_been_meant_are_told_or_taken():
    history = read("item,qty\ncafé,1\ncafe.,2\n,3\ntea,4\nbun,5\n", where={"item": ["café", "tea"]})
    assert history == (
        [1, 4],
        ["left out 1 row whose item is 'cafe.'.", "left out 1 row whose item is empty."],
    )
    two_encodings = "item,qty\ncafé,1\n".encode() + "café,2\n".encode("cp1252")
    assert read(two_encodings, where={"item": "café"}).records == [1, 2]


@pytest.mark.parametrize(
    ("content", "repeats"),
    [
        ("when,qty\n1 Mar 2024 09:00,1\n1 Mar 2024 10:00,2\n", True),
        ("qty,date\n1,45352.25\n2,45352.5\n", True),
        ("day,qty\n1,1\n1,2\n", True),
        ("week,date,qty\n2024-03-04,2024-03-04,1\n2024-03-04,2024-03-05,2\n", False),
        ("day,price,qty\nMon,2.50,1\nMon,2.50,2\n", False),
    ],
)
def test_without_sum_by_repeated_dates_are_told(content, repeats):
    history = read(content)
    assert history.records == [1, 2]
    assert ["2 rows fall on 1 day" in each for each in history.warnings] == ([True] if repeats else [])


@pytest.mark.parametrize("days", ["2024-03-01,2024-03-02,2024-03-03", "1-Mar,2-Mar,3-Mar", "d_1,d_2,d_3"])
def test_a_column_for_each_day_is_read_or_told_for_what_it_is(days):
    wide = f"Sales\nitem,store,{days},Total\ntea,1,1,2,3,6\nrolls,1,9,8,9,26\ntea,2,1,0,1,2\n"
    assert read(wide, None, where={"item": "tea"}) == ([2, 2, 4], [])
    assert "added up all 3 rows" in read(wide, None).warnings[0]
    assert "a column for each period" in read(wide, "Total").warnings[0]
    for column in ("tea", "qty"):
        with pytest.raises(InputError, match=r"row 2 has a column for each period.*where: \{item: "):
            read(wide, column)


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        (TILL, {"where": {"item": "tee"}}, "unknown item 'tee'. Did you mean 'tea'?"),
        (TILL, {"where": {"itme": "tea"}}, "Did you mean 'item'?"),
        (TILL, {"where": {"item": "rolls", "store": 1}}, "no row meets all"),
        (TILL, {"where": {"item": {"not": "tea"}}}, "a value, or a list of values"),
        (TILL, {}, "add `sum_by"),
        (TILL, {"days": "calendar"}, "`days` goes with `sum_by`"),
        (TILL, {"sum_by": "qty"}, "Name the column of dates"),
        (TILL, {"sum_by": "item", "days": "calendar"}, "needs dates"),
        (TILL, {"column": None}, "column must be given"),
        (TILL.replace("03-04", "02-30"), TEA, "row 7: '2024-02-30' is not a date"),
        (TILL.replace("2024-03-04 10:00", ""), TEA, "row 7: '' is not a date"),
        ("date,qty\n13/01/2024,1\n01/14/2024,1\n", {"sum_by": "date"}, "not a date like the others"),
        ("date,qty\n01/02/2024,1\n02/02/2024,1\n", {"sum_by": "date", "days": "calendar"}, "is ambiguous"),
        ("date,qty\n01/02/2024,1\n2024-02-01,1\n", {"sum_by": "date"}, "row 2: '01/02/2024' is ambiguous"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_known_is_refused(content, choices, message):
    with pytest.raises(InputError) as error:
        read(content, **choices)
    assert message in str(error.value)


def test_a_sweep_file_keeps_values_as_written_and_varies_the_item(tmp_path):
    (tmp_path / "till.csv").write_text(
        "day,land,item,qty\n1,NO,1.10,1\n1,NO,1.10,2\n1,NO,1.1,1\n1,SE,1.10,9\n"
    )
    (tmp_path / "shop.yaml").write_text("""
    scenarios:
      - base: inventory-2
        demand: {history: till.csv, column: qty, where: {land: no, item: 1.10}, sum_by: day}
      - base: inventory-2
        demand: {history: till.csv, column: qty, where: {item: 1.10}, sum_by: day, days: Matching}
        vary: {demand.where.land: ["no", se]}
    """)
    plan = load_plan(tmp_path / "shop.yaml", to_run=False)
    assert [entry.scenario.law.table.argmax() for entry in plan.scenarios] == [3, 3, 9]
