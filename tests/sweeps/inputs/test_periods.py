"""Sales files by week or month, in several date columns, packed, or by weight. Our advice must be safe."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest
import yaml

from exobench import InputError
from sweeps.inputs import formats
from sweeps.inputs.sources import Sources
from sweeps.spec.law_entries import LawReader
from tests.sweeps.inputs.test_history import workbook
from tests.sweeps.inputs.test_sales_log import read


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def advice(text):
    """The keys that a message tells the user to add."""
    found = re.findall(r"`((?:sum_by|days): [^`]+)`", text)
    return {key: value for each in found for key, value in yaml.safe_load(each).items()}


DAYS = [date(2023, 12, 25) + timedelta(day) for day in range(70)]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("date", lambda day: [day]),
        ("year,month,day", lambda day: [day.year, day.month, day.day]),
        ("Tag,Monat,Jahr", lambda day: [day.day, f"{day:%b}", day.year]),
        ("month,day", lambda day: [day.month, day.day]),
        ("iso_year,WeekNo,day_of_week", lambda day: day.isocalendar()),
        ("week_start,weekday", lambda day: [day - timedelta(day.weekday()), f"{day:%a}"]),
        ("year,month,day,date", lambda day: [day.year, day.month, day.day, day]),
    ],
)
def test_following_the_advice_gives_the_daily_demand(header, spell):
    header += ",item,qty"
    tea = [[*spell(day), "tea", 5] for day in DAYS]
    assert read(table(header, tea)) == ([5] * 70, [])

    twice = table(header, tea + tea)
    (warning,) = read(twice).warnings
    assert read(twice, **advice(warning)) == ([10] * 70, [])

    slow = table(header, tea + [[*spell(day), "saffron", 2] for day in DAYS[:20:10]])
    (warning,) = read(slow, where={"item": "saffron"}).warnings
    assert "cover 2 of the file's 70 days" in warning
    assert read(slow, where={"item": "saffron"}, **advice(warning)).records == [2, 2] + [0] * 68


def test_days_without_any_row_are_told_unless_they_are_a_closing_day():
    assert read(table("date,qty", [[day, 5] for day in DAYS if day.weekday() < 6])).warnings == []
    slow = table("date,qty", [[DAYS[day], 2] for day in (0, 3, 11)])
    (warning,) = read(slow).warnings
    assert read(slow, **advice(warning)).records == [2] * 3 + [0] * 9


@pytest.mark.parametrize(
    ("header", "rows", "key", "fix"),
    [
        ("year,month,day", [[2024, 1, 1], [2024, 2, 1]], "day", "[year, month, day]"),
        ("year,month,day", [[2023, 1, 1], [2024, 1, 1]], ["month", "day"], "[year, month, day]"),
        ("year,week", [[2023, 1], [2023, 2], [2024, 1], [2024, 2]], "week", "[year, week]"),
        ("date,day", [["2024-01-01", "Mon"], ["2024-01-08", "Mon"]], "day", "dates, date"),
        ("date,month", [["2023-01-31", 1], ["2024-01-01", 1]], "month", "different years"),
    ],
)
def test_a_key_that_would_add_different_periods_together_is_refused(header, rows, key, fix):
    with pytest.raises(InputError, match=re.escape(fix)):
        read(table(f"{header},qty", [[*row, 5] for row in rows]), sum_by=key)


def test_a_week_may_lie_in_two_years():
    rows = [[day.year, day.month, number // 7, 1] for number, day in enumerate(DAYS[3:66])]
    assert read(table("year,month,week,qty", rows), sum_by="week").records == [7] * 9


def test_where_on_the_calendar_does_not_turn_other_periods_into_zeros():
    rows = [[day, day.year, "tea", 5] for day in DAYS] + [[DAYS[-1], 2024, "bun", 2]]
    content = table("date,year,item,qty", rows)
    assert read(content, where={"item": "tea", "year": 2023}) == ([5] * 7, [])
    assert read(content, where={"item": "bun", "year": 2024}, sum_by="date").records == [2] + [0] * 62


@pytest.mark.parametrize(
    ("dates", "name"),
    [
        (["2024-01-01", "2024-01-08", "2024-01-22"], "week"),
        (["2023-W52", "2024-W01", "2024-W03"], "week"),
        (["2024-01-01", "2024-01-15", "2024-02-12"], "fortnight"),
        (["2024-01-31", "2024-02-29", "2024-04-30"], "month"),
        (["2024-05-01", "2024-06-03", "2024-08-01"], "month"),
        (["Nov-23", "Dec-23", "Feb-24"], "month"),
        (["2023-11", "2023-12", "2024-02"], "month"),
        (["Q3 2023", "Q4 2023", "Q2 2024"], "quarter"),
    ],
)
def test_the_period_is_recognised(dates, name):
    content = table("date,qty", [[each, 8] for each in dates])
    (warning,) = read(content, sum_by="date").warnings
    assert f"left out 1 {name} with no row" in warning
    assert read(content, sum_by="date", **advice(warning)).records == [8, 8, 8, 0]


def test_the_period_can_be_given():
    content = table("date,qty", [[day, 8] for day in DAYS[:15:7]])
    assert read(content, sum_by="date", days="calendar", period="day") == ([8] * 3 + [0] * 12, [])
    with pytest.raises(InputError, match="less than a month apart"):
        read(content, sum_by="date", period="month")


@pytest.mark.parametrize(
    "names",
    [
        *("W0,W1,W2,W3", "Week 1,Week 2,Week 3,Week 4", "sales_kw01,sales_kw02,sales_kw03,sales_kw04"),
        *("Jan,Feb,Mär,Apr", "Nov-29,Dec-29,Jan-30,Feb-30", "2023-11,2023-12,2024-01,2024-02"),
        *("2020-W52,2020-W53,2021-W01,2021-W02", "Q1,Q2,Q3,Q4", "1,2,3,4", "202311,202312,202401,202402"),
        *("P01,P02,P03,P04", "Sales Jan 2024,Sales Feb 2024,Sales Mar 2024,Sales Apr 2024"),
    ],
)
def test_a_column_for_each_period_is_read_whole(names):
    content = f"Sales\nitem,price,{names},Total\nrice,2,9,8,9,7,33\nsoap,3,1,2,3,4,10\n"
    assert read(content, None, where={"item": "soap"}) == ([1, 2, 3, 4], [])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("jan,feb,mrt,apr,mei,jun", "'mrt', is not named like"),
        ("1-gen,1-feb,1-mar,1-apr,1-mag,1-giu", "'1-gen', is not named like"),
        ("W1,W2,W3,W4,W5,W6 (part)", "is not named like"),
        ("sold_w1,sold_w2,sold_w3,price_w1,price_w2,price_w3", "two series"),
        ("a,b,c,d,e,f", "If each column is a period"),
        ("date,P1,P2,P3,P4,P5", "column must be given"),
    ],
)
def test_a_wide_table_is_never_read_in_part(names, message):
    with pytest.raises(InputError, match=message):
        read(f"item,{names}\nsoap,1,2,3,4,5,6\nrice,2,3,4,5,6,7\n", None)


def test_numbered_items_are_not_periods_and_years_are_not_added_up():
    assert read("date,W1,W2,W3\n2024-01-01,1,2,3\n2024-01-02,4,5,6\n", "W2") == ([2, 5], [])
    assert sorted(read("year,Jan,Feb,Mar\n2023,1,2,3\n2024,4,5,6\n", None).records) == [1, 2, 3, 4, 5, 6]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


CSV = b"qty\n3\n5\n"


def test_packed_files_are_read(monkeypatch):
    extras = {"README.txt": "hello", "__MACOSX/._a.csv": "\0"}
    packed = [gzip.compress(CSV), bz2.compress(CSV), lzma.compress(CSV), zipped({"d/a.csv": CSV} | extras)]
    for content in [*packed, zipped({"a.xlsx": workbook(a=[["qty"], [3], [5]])})]:
        assert read(content) == ([3, 5], [])
    two = zipped({"a.csv": "qty\n1\n", "b.csv": CSV})
    assert read(two, sheet="b.csv").records == [3, 5]
    for content, message in [(two, "holds a.csv and b.csv"), (packed[0][:-9], "cannot be unpacked")]:
        with pytest.raises(InputError, match=message):
            read(content)
    monkeypatch.setattr(formats, "MOST_UNPACKED_MEGABYTES", 1)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read(gzip.compress(CSV * 200_000))


def test_parquet_keeps_its_types():
    times = pd.to_datetime(["2024-03-01 23:30", "2024-03-01 09:00", "2024-03-02 09:00", "2024-03-03 09:00"])
    frame = pd.DataFrame({"item": pd.Categorical(["tea"] * 4), "qty": [1.125, 2, None, 4], "tags": [[1]] * 4})
    content = frame.set_index(times.tz_localize("America/New_York").rename("date")).to_parquet()
    assert read(content, where={"item": "tea"}, sum_by="date", fractions=True).records == [3.125, 4]
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        read(content[:-20])


@pytest.mark.parametrize(
    ("cells", "keys", "expected", "warns"),
    [
        (["19.6", "22.5", "17.49"], {"unit": 5}, [15, 20, 25], False),
        (["1,250", "19,6", "0,5"], {"unit": 1}, [1, 1, 20], False),
        (["1.250", "2.750"], {"unit": 1, "decimal": "point"}, [1, 3], False),
        (["1.250", "2.750"], {"unit": 250, "decimal": "comma"}, [1250, 2750], False),
        (["0.4", "0.4", "0.4"], {"unit": 1, "sum_by": "day"}, [1], True),
    ],
)
def test_fractions_are_added_up_and_then_rounded_to_packs(tmp_path, cells, keys, expected, warns):
    (tmp_path / "sales.csv").write_text("day;kg\n" + "".join(f"1;{cell}\n" for cell in cells))
    sources = Sources(tmp_path)
    law = LawReader(sources).read({"history": "sales.csv", "column": "kg"} | keys)
    frequencies = {value * law.unit: share for value, share in enumerate(law.table.ravel()) if share}
    assert frequencies == pytest.approx({each: expected.count(each) / len(expected) for each in expected})
    assert any("changes the mean demand from 1.2 to 1" in note for note in sources.notes) == warns
