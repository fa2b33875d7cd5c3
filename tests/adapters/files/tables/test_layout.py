import io
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from adapters.files.tables import body, read_table, workbook
from adapters.files.tables.text import read_text
from controller.errors import InputError

CLEAN = "time,load,café\n2024-01-01 00:00,1.5,2\n2024-01-01 01:00,2.5,3\n"
HEADER, FIRST, SECOND = CLEAN.splitlines()

SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "single spaces": CLEAN.replace(",", " "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in the data": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "title": "Plant report,,\n,,\n" + CLEAN,
    "details": "Meter:,12345\nFrom,2024-01-01\nTo,2024-01-02\nInterval,60\n\n" + CLEAN,
    "long preamble": "".join(f"Point {n}:,AHU {n}\n" for n in range(40)) + CLEAN,
    "dated title": "Report\n07/01/2024 10:33,Page 1,Plant\n" + CLEAN,
    "annotations": "#datatype,dateTime,double,double,string\n" + CLEAN,
    "logger": f"TOA5,a,b,c,d,e,f,g\n{HEADER}\nTS,kW,Deg C\n,Avg,Avg\n{FIRST}\n{SECOND}\n",
    "group names": "When,Values,\n" + CLEAN,
    "units": f"{HEADER}\n,kW,ton-hrs\n{FIRST}\n{SECOND}\n",
    "descriptions": f"{HEADER}\n,Main feeder,Coffee bar\n{FIRST}\n{SECOND}\n",
    "empty rows": f"\n\n{HEADER}\n\n{FIRST}\n,,\n  \n{SECOND}\n,,\n\n",
    "totals": CLEAN + "Total,4,5\nMax,2.5,3\n\nEnd of report\n",
    "pasted twice": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "commented header": "# " + CLEAN,
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_an_ordinary_file_reads_as_the_clean_one(table, content):
    found = table(content)
    assert found.columns == ["time", "load", "café"]
    assert found.matrix([" LOAD ", "Café"]).tolist() == [[1.5, 2], [2.5, 3]]
    assert list(found.times("time", "UTC").hour) == [0, 1]


REFUSED = {
    "is empty": " \n\n",
    "line 3: 4 cells, but the header has 3": f"{HEADER}\n{FIRST}\n{SECOND},000\n",
    "line 302: 4 cells": f"{HEADER}\n" + f"{FIRST}\n" * 300 + f"{SECOND},000\n",
    "line 3: a quote is never closed": f'{HEADER}\n{FIRST}\n2024-01-01 01:00,"2.5,3\n{FIRST}\n',
    "line 3: the file stops in the middle": f"{HEADER}\n{FIRST}\n2024-01-01 01:00,2",
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "compressed": b"\x1f\x8b\x08",
    "not a text file": bytes(range(256)) * 4,
    "HTML, XML or JSON": "<html><table></table></html>",
    "damaged workbook": b"PK\x03\x04 and no more",
    "not valid utf-16": CLEAN.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_broken_file_is_refused(table, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        table(REFUSED[message])


def test_what_is_left_out_or_assumed_is_noted(table, notes):
    table(f"{HEADER}\n2024-01-01 00:00,1.5\n{SECOND}\nTotal,4,5\n".encode("cp1252"))
    assert "Windows-1252" in notes[0]
    assert '"Total,4,5"' in notes[1]
    assert "first at line 2" in notes[2]


def test_errors_count_the_lines_of_the_file(table):
    found = table('Report\n\nname,size\n"two\nlines",1\n\nb,about 3\n')
    with pytest.raises(InputError, match='line 7, column "size": "about 3" is not a number'):
        found.numbers("size")


def test_a_broken_first_row_is_not_taken_for_a_title(table):
    found = table(f"{HEADER}\nyesterday,9,9\n{FIRST}\n{SECOND}\n")
    with pytest.raises(InputError, match='line 2, column "time": "yesterday"'):
        found.times("time", "UTC")


def test_names_may_be_numbers_and_texts_stay_as_written(table):
    found = table("time,1001,1002\n2024-01-01 00:00,007,NA\n2024-01-01 01:00,1.50,true\n")
    assert found.texts("1001") == ["007", "1.50"]
    assert found.texts("1002") == ["NA", "true"]


def test_a_missing_or_doubled_column_is_named(table):
    found = table("name,size,size\na,1,2\n")
    assert found.find("colour") is None
    with pytest.raises(InputError, match=r'no column "colour".*"name"'):
        found.require("colour")
    with pytest.raises(InputError, match="several columns"):
        found.numbers("size")
    assert found.numbers("size #2") == [2]


def test_another_code_page_must_be_named(table):
    content = "name,size\nКорпус,1\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(InputError, match="--encoding"):
        table(content).texts("name")
    with pytest.raises(InputError, match="line 2: unknown code page"):
        read_text(table(content).path)
    assert table(content, encoding="cp1251").texts("name") == ["Корпус"]


def _workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


ROWS = [
    ["Plant report"],
    [],
    ["Date", "Time", "Load"],
    [date(2024, 1, 2), time(0, 0), 1.234],
    [date(2024, 1, 2), time(1, 0), "Bad"],
    [date(2024, 1, 2), time(2, 0), "#VALUE!"],
]


def test_a_workbook_reads_from_the_sheet_with_the_data(table):
    series = table(_workbook(Cover=[["Confidential"]], Data=ROWS)).time_series("UTC")
    assert list(series.index.strftime("%d %H")) == ["02 00", "02 01", "02 02"]
    np.testing.assert_array_equal(series["Load"], [1.234, np.nan, np.nan])


def test_a_filled_down_hour_is_rounded(table):
    almost = datetime.fromisoformat("2024-01-02 00:59:59.997")
    found = table(_workbook(Data=[["time", "load"], [almost, 1]]))
    assert str(found.times("time", "UTC")[0]) == "2024-01-02 01:00:00+00:00"


def test_several_sheets_of_data_need_a_choice(table):
    content = _workbook(January=ROWS, February=ROWS[:5])
    with pytest.raises(InputError, match="--sheet"):
        table(content)
    assert len(table(content, sheet="february")) == 2
    with pytest.raises(InputError, match='no sheet "March"'):
        table(content, sheet="March")


def test_limits_refuse_before_parsing(table, tmp_path, monkeypatch):
    huge = tmp_path / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        read_table(huge)
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_text(huge)
    with pytest.raises(InputError, match="20,001 columns"):
        table("a," * 20_000 + "a\n")
    monkeypatch.setattr(body, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="rows, over the limit of 2"):
        table(CLEAN)
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 1_000_000)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2_000_000))
    with pytest.raises(InputError, match="unpacks to over the limit"):
        table(bomb.getvalue())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_loads_as_windows_editors_save_it(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_bytes('name = "Café €"\r\nunits = "si"\r\n'.encode(encoding))
    assert read_text(path) == 'name = "Café €"\nunits = "si"\n'


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "none.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)
