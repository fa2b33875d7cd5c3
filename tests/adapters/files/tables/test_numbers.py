import numpy as np
import pytest

from adapters.files.tables.units import scale_to, standard_unit, unit_in_name
from controller.errors import InputError


def column(table, cells, name="load_kw", **options):
    rows = "".join(f"row;{cell}\n" for cell in cells)
    return table(f"name;{name}\n{rows}", **options).numbers(name)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12", "1,000"], [1234.5, 12, 1000]),
        (["1.234,5", "12", "1.000"], [1234.5, 12, 1000]),
        (["1\u00a0234,5", "0,125"], [1234.5, 0.125]),
        (["1'234.5", "1 000"], [1234.5, 1000]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1,5E+3", "2"], [1500, 2]),
        (["\u22125.5", "(6.5)", "7.5-", "+8"], [-5.5, -6.5, -7.5, 8]),
        (["\uff11\uff12", '="13"'], [12, 13]),
        (["$0.12", "-$0.02"], [0.12, -0.02]),
        (["12.5 kW", "13kW"], [12.5, 13]),
        (["25%", "50 %"], [0.25, 0.5]),
        (["12.5 {ok}", "0.0 {down}"], [12.5, np.nan]),
        (["0", "Bad", "#DIV/0!", "I/O Timeout", "inf", "", "1"], [0, *[np.nan] * 5, 1]),
        (["1.5", "[-11059] No Good Data", "1.#QNAN", "TRUE"], [1.5, *[np.nan] * 3]),
    ],
)
def test_spellings(table, cells, expected):
    np.testing.assert_array_equal(column(table, cells), expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.234", "2.500"], "line 2.*--decimal"),
        (["12", "1,234"], "line 3.*--decimal"),
        (["1.5", "2,5"], "another decimal mark"),
        (["1.5", "12k"], '"12k" has a unit that other cells lack'),
        (["5 kW", "5 MW"], "has a unit"),
        (["5 MW", "6 MW"], "has a unit beside it"),
        (["1.5", "1,23,4.5"], "not a number"),
        (["1.5", "10-20"], "not a number"),
        (["1.5", "<5"], "not a number"),
    ],
)
def test_ambiguous_cells_are_refused(table, cells, message):
    with pytest.raises(InputError, match=message):
        column(table, cells)


def test_the_option_or_another_column_settles_the_mark(table):
    assert column(table, ["1.234"], decimal="point") == [1.234]
    assert column(table, ["1.234"], decimal="comma") == [1234]
    assert table("a;b\n1.234;0,5\n").numbers("a") == [1234]
    assert table('a,b\n"1,234",5\n').numbers("a") == [1234]
    assert table('a,b\n"1,234","0,5"\n').numbers("a") == [1.234]


def test_a_mark_that_changes_late_in_the_file_is_refused(table):
    with pytest.raises(InputError, match="line 1002"):
        column(table, ["1.5"] * 1000 + ["2,5"])


def test_required_numbers_refuse_blanks(table):
    with pytest.raises(InputError, match='line 3, column "b": "ten"'):
        table("a,b\nx,1\ny,ten\n").numbers("b", required=True)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("chw_ton_h", "ton*h"),
        ("Cooling (Ton-Hrs)", "ton*h"),
        ("heating_mmbtu_h", "MMBtu/h"),
        ("Steam [MMBtu/hr]", "MMBtu/h"),
        ("Day-ahead Price [EUR/MWh]", "USD/MWh"),
        ("LMP $/MWh", "USD/MWh"),
        ("Intensity (gCO2eq/kWh)", "g/kWh"),
        ("OAT (°F)", "degF"),
        ("Load (MBTU)", None),
        ("Chiller 2", None),
    ],
)
def test_units_in_names(name, unit):
    assert standard_unit(unit_in_name(name)) == unit


def test_a_unit_converts_only_to_its_own_kind():
    assert scale_to("tons", "kW") == pytest.approx((3.51685, 0), abs=1e-5)
    assert scale_to("kWh", "kW") is None
