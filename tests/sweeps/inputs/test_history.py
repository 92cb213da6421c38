import codecs
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exobench import InputError
from sweeps.inputs.history import read_history

PLAIN = "day,crêpes,note\n1,5,a\n2,0,b\n3,12,c\n"


def read(content, column="crêpes", sheet=None):
    return read_history(content if isinstance(content, bytes) else content.encode(), column, sheet)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + "crêpes,day\n5,1\n0,2\n12,3".encode(),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "windows-1252 with crlf": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "cr alone": PLAIN.replace("\n", "\r"),
    "semicolons and decimal commas": "sep=;\nday;crêpes\n1;5,0\n2;0,0\n3;12,00\n",
    "a lone column with decimal commas": "crêpes\n5,0\n0,0\n12,0\n\n",
    "decimals": "day,crêpes\n1,5.0\n2,0.0\n3,1.2e+01\n",
    "three decimals throughout": "day,crêpes\n1,5.000\n2,0.000\n3,12.000\n",
    "a title and blank rows": "Crêpes\nsold in May, by day\n\n" + PLAIN.replace("\n2", "\n,,\n\n2"),
    "spaces, case and a combining accent": ' day , " CRE\u0302PES " \n1, 5 \n2,\xa00\n3,"12"\n',
    "a note over two lines": PLAIN.replace(",b", ',"b,\nmore"'),
    "xlsx": workbook(
        notes=[["hello"]], may=[["Sales"], [], ["day", " Crêpes"], [1, 5.0], [], [2, "0"], [3, 12]]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    assert read(SAVED[form]) == ([5, 0, 12], [])


@given(
    st.lists(st.integers(0, 5000), min_size=1, max_size=30),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_records_come_back(records, delimiter, encoding, ending):
    lines = [f"day{delimiter}crêpes", *(f"{day}{delimiter}{record}" for day, record in enumerate(records))]
    assert read(ending.join(lines).encode(encoding)).records == records


@pytest.mark.parametrize("content", ["day,crêpes\n1,5\n2,\n3, \n4\n5,7\n", "crêpes\n5\n\n\n\n7\n"])
def test_empty_cells_are_counted_and_never_read_as_zero(content):
    assert read(content) == ([5, 7], ["skipped 3 empty cells (row 3, 4, 5)."])


def test_a_total_is_no_record():
    assert read(PLAIN + "Total,17,\n") == (
        [5, 0, 12],
        ["skipped row 5, which is labelled as a total or a mean."],
    )
    assert "row 6 is the sum of the others" in read("crêpes\n1\n2\n3\n4\n10").warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace(",0,", ",-1,"), "row 3: '-1' is negative"),
        ("Title\n\n" + PLAIN.replace(",0,", ",2.5,"), "row 5: '2.5' is fractional"),
        (PLAIN.replace(",0,", ",many,"), "row 3: 'many' is not a number"),
        (PLAIN.replace(",0,", ",nan,"), "row 3: 'nan' is not a number"),
        (PLAIN.replace(",0,", ",1.000,"), "row 3: '1.000' is ambiguous"),
        (PLAIN.replace(",0,", ",1,200,"), "row 3 has more cells than the header"),
        (PLAIN.replace(",a", ',"a'), "quote"),
        (PLAIN.replace("crêpes", "crepes"), "Did you mean 'crepes'"),
        (PLAIN.replace("note", "Crêpes"), "2 columns are called"),
        ("day,crêpes\n", "holds no numbers"),
        (b"\x00\x01\x02\x81" * 9 + b"\x00", "not text"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel file"),
        (workbook(a=[["crêpes"], [1]])[:200], "damaged or incomplete"),
        (workbook(a=[["crêpes"], [True]]), "row 2: 'True' is not a number"),
        (workbook(a=[["crêpes"], [1], ["=A2+1"]]), "row 3: the formula has no saved value"),
        (workbook(a=[["crêpes"], [1]], b=[["crêpes"], [2]]), "Choose one with `sheet:`"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_no_demand_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def with_saved_values(content, values, calculated):
    """As a program saves formulas that gives them `values`, and asks for a calculation unless it made one."""
    before, after, values = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO(), iter(values)
    with zipfile.ZipFile(after, "w") as archive:
        for name in before.namelist():
            part = re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(values), before.read(name))
            archive.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    return after.getvalue()


def test_zeros_that_stand_in_for_formulas_are_no_demand():
    formulas = workbook(a=[["day", "crêpes"], [1, 4], [2, "=B2-4"], [3, "=B2+1"]])
    with pytest.raises(InputError, match="row 3: the formula has no saved value"):
        read(with_saved_values(formulas, [0, 0], calculated=False))
    with pytest.raises(InputError, match="row 2: the formula has no saved value"):
        read(workbook(a=[["crêpes"], ['=IF(B2="","",B2)'], [4]]))
    assert read(with_saved_values(formulas, [0, 5], calculated=False)) == ([4, 0, 5], [])
    assert read(with_saved_values(formulas, [0, 0], calculated=True)) == ([4, 0, 0], [])
    only_the_total = workbook(a=[["day", "crêpes"], [1, 4], ["Total", "=SUM(B2:B2)"]])
    assert read(with_saved_values(only_the_total, [0], calculated=False)).records == [4]
    assert "every record is 0" in read("crêpes\n0\n0\n").warnings[0]


def test_a_sheet_can_be_chosen():
    assert read(workbook(a=[["crêpes"], [1]], b=[["crêpes"], [2]]), sheet="B").records == [2]
