"""Tables as people save them give the clean result, or a message that names the doubt."""

import csv
import gzip
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from mostflux import InputError, open_table

CLEAN = """time,site,wind,Tair,P
,,m/s,°C,hPa
2020-07-01 00:30,Höhe,5.25,-1.5,1001.5
2020-07-13 14:00,Höhe,NaN,16.85,999
"""
EXPECTED = xr.Dataset(
    {
        "site": ("time", np.array(["Höhe", "Höhe"], object)),
        "wind": ("time", [5.25, nan]),
        "Tair": ("time", [-1.5, 16.85]),
        "P": ("time", [1001.5, 999]),
    },
    {"time": np.array(["2020-07-01T00:30", "2020-07-13T14:00"], "datetime64[ns]")},
).set_coords("site")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
RECORDS = CLEAN.split("\n", 2)[2]
SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1001,5", "1.001,5"),
    "thousands spaces": GERMAN.replace("1001,5", "1\xa0001,5"),
    "thousands commas": CLEAN.replace("1001.5", '"1,001.5"'),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": "time site wind (m/s) Tair [°C] P(hPa)\n" + RECORDS.replace(",", "   "),
    "no-break spaces": "time site wind Tair P\n- - m/s °C hPa\n" + RECORDS.replace(",", "\xa0"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": "Mast data, summer\n\n" + CLEAN,
    "padded details": "Report,,,,\nExported,2020-08-01,,,\nLatitude,45.2,,,\n" + CLEAN,
    "group row": "when,where,sonic,probe,barometer\n" + CLEAN,
    "excel separator": "sep=;\n" + GERMAN,
    "commented header": "# " + CLEAN.replace("\n", "\n# ", 1),
    "units in brackets": CLEAN.replace("m/s,°C", "[m/s],(°C)"),
    "units in names": "time,site,wind (m/s),Tair [°C],P_(hPa)\n" + RECORDS,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators under the header": CLEAN.replace(RECORDS, RECORDS.replace("\n", ",\n")),
    "letter case": CLEAN.replace("time", "TIME").replace("NaN", "nan"),
    "typographic minus": CLEAN.replace("-1.5", "−1.5"),
    "accountant's minus": CLEAN.replace("-1.5", "(1.5)"),
    "fortran exponent": CLEAN.replace("5.25", "0.525D+01"),
    "padding after a power cut": CLEAN + "\0\0\0\n\x1a",
}


@pytest.mark.parametrize("way", SAVED)
def test_gives_the_clean_result(read, way):
    table = read(SAVED[way])
    xr.testing.assert_equal(table, EXPECTED)
    assert [table[name].units for name in ("wind", "Tair", "P")] == ["m/s", "°C", "hPa"]


def test_a_block_of_site_details_is_set_aside_and_reported(read):
    table = read("lat,lon,elevation\n45.2,7.5,310\n\n" + CLEAN, warns="first being line 2")
    xr.testing.assert_equal(table, EXPECTED)
    assert table.preamble == "lat,lon,elevation\n45.2,7.5,310"


def test_windows_text_far_down_the_file(read):
    table = read(("a,b\n" + "1,x\n" * 5000 + "2,é\n").encode("cp1252"))
    assert table.b[-1] == "é"


def test_stated_encoding(read):
    assert list(read("風,b\n1,2\n".encode("shift_jis"), encoding="shift_jis")) == ["風", "b"]


@pytest.mark.parametrize("text", ["a;P\n1;1,013\n", "a;P\n1;1.013\n", "a\tP\n1\t1,013\n"])
def test_a_mark_that_could_be_either_is_refused(read, text):
    with pytest.raises(InputError, match=r"could be 1.013 or 1013. Pass decimal="):
        read(text)
    mark = text[-5]
    assert read(text, decimal=mark).P.item() == 1.013
    assert read(text, decimal=".,".replace(mark, "")).P.item() == 1013


def test_logger_text_is_missing_and_reported(read):
    text = "a,b\nERR,1\n\n2.5,2\n#DIV/0!,3\n"
    table = read(text, warns=r"'a' \(2, first 'ERR' on line 2\)")
    assert_array_equal(table.a, [nan, 2.5, nan])
    xr.testing.assert_equal(read(text, missing=["ERR", "#DIV/0!"]), table)


def test_logger_text_late_in_a_long_file_with_decimal_commas(read):
    # pandas converts this in pieces, so the column comes back part numbers and part text.
    text = ";".join(f"c{i}" for i in range(500)) + "\n" + (";".join(["1,5"] * 500) + "\n") * 2500
    table = read(text + "OVER" + ";2,5" * 499, warns="'OVER' on line 2502")
    assert_array_equal(table.c0, [1.5] * 2500 + [nan])


def test_a_row_of_text_among_the_records_is_no_header(read):
    table = read("site,wind\nA,1.5\nB,2.5\nC,ERR\nD,3\nE,4\nF,5\n", warns="'ERR' on line 4")
    assert_array_equal(table.wind, [1.5, 2.5, nan, 3, 4, 5])


def test_first_rows_without_values_are_kept(read):
    assert_array_equal(read("a,b\nNaN,NaN\n#N/A,1\n1,2\n").b, [nan, 1, 2])
    assert_array_equal(read("A,NaN,NaN\nB,1.5,2\n").column_2, [nan, 1.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1,2,3\n4,5\n", "too few cells, the first on line 3"),
        ("a b c\n1 2 3\n4 5\n", "too few cells, the first on line 3"),
        ("a,b\n1,2\n#3,4\n5,6\n", "marked as comments .* line 3"),
        ("1 2\n3 4 5\n6 7 8\n", "above the table that look like data"),
    ],
)
def test_no_row_is_cut_or_skipped_silently(read, text, message):
    assert read(text, warns=message).sizes["record"] == 2


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("good_rows", [255, 256, 300])
def test_a_long_row_is_refused_wherever_it_is(read, separator, good_rows):
    text = "a,b\n" + "1,2\n" * good_rows + "1,2,3\n4\n"
    with pytest.raises(InputError, match="cells"):
        read(text.replace(",", separator))


def test_quoted_cells_hold_separators_and_line_ends(read):
    table = read('a,note\n1,"x, y"\n2,"two\n\nlines"\nERR,z\n', warns="on line 6")
    assert table.note.values.tolist() == ["x, y", "two\n\nlines", "z"]


def test_an_unclosed_quote_swallows_no_rows(read):
    with pytest.raises(InputError, match="quot"):
        read('a,note\n1,x\n2,"y\n3,z\n\n4,w\n')


def test_names(read):
    assert list(read("1 2\n3 4\n")) == ["column_1", "column_2"]
    assert list(read("1 2\n3 4\n", names=["u", "v"])) == ["u", "v"]
    assert read("a,b\nm/s,K\n1,2\n", names=["u", "v"]).u.units == "m/s"
    assert list(read("T,T,T_2\n1,2,3\n", warns="names repeat")) == ["T", "T_3", "T_2"]
    assert list(read("u (10m),T (max),T(1)\n1,2,3\n")) == ["u (10m)", "T (max)", "T(1)"]
    assert list(read("z,10,20\n1,2,3\n", header_line=1)) == ["z", "10", "20"]


def test_fill_values_by_column(read):
    text = "P,wind,H\n999,999,-9999\n1001,5,9999\n9999,6,20\n"
    guessed = read(text, warns=r"Took 9999 \(in P, H\) and 999 \(in wind\)")
    assert_array_equal(guessed.to_dataarray(), [[999, 1001, nan], [nan, 5, 6], [nan, nan, 20]])
    xr.testing.assert_equal(read(text, missing={"*": 9999, "wind": 999}), guessed)
    xr.testing.assert_equal(read(text, missing=9999, warns=r"999 \(in wind"), guessed)
    assert_array_equal(read(text, missing=[]).H, [-9999, 9999, 20])


def test_a_doubtful_fill_value_is_kept_and_reported(read):
    assert read("LE,n\n999,1\n600,2\n", warns=r"Kept 999 \(in LE\)").LE[0] == 999


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "table.csv: The file is empty"),
        ("a,b\n", {}, "No rows of numbers"),
        ("a,b\n1,2,3\n", {}, "2 names, but line 2 has 3 cells"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", {}, "unclear which value is absent"),
        (b"\x89HDF\r\n", {}, "mostflux.open_dataset"),
        (b"PK\x03\x04", {}, "zip file is damaged"),
        (gzip.compress(b"a,b\n1,2\n" * 99, mtime=0)[:-12], {}, "gzip file is damaged"),
        (b"a,b\n1,\xe9\n", {"encoding": "utf-8"}, "not valid utf-8"),
        ("a,b\n1,2\n", {"encoding": "klingon"}, "Unknown encoding"),
        ("a,b\n1,2\n", {"names": ["u"]}, "1 names, but there are 2"),
        ("wind,b\n1,2\n", {"missing": {"wnd": 9}}, "Did you mean 'wind'"),
        ("a,b\n1,2\n", {"separator": "comma"}, "one character"),
        ("a,b\n1,2\n", {"decimal": ","}, "cannot be decimal"),
        ("a,b\n1,2\n", {"header_line": 9}, "header_line=9"),
        ("a,b\n1,2\n", {"utc_offset": 570}, "hours from -12 to 14"),
        ("a,b\n1,2\n", {"utc_offset": 1}, "has no times"),
    ],
)
def test_errors_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@given(
    rows=st.lists(
        st.tuples(*[st.one_of(st.just(nan), st.integers(-9000, 9000).map(lambda n: n / 100))] * 3),
        min_size=1,
        max_size=8,
    ),
    style=st.sampled_from(
        [(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ","), ("|", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    stamp=st.sampled_from(["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%Y%m%d%H%M", "%m/%d/%Y %H:%M"]),
    gap=st.sampled_from(["NaN", "-9999", "NA"]),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, rows, style, encoding, stamp, gap):
    index = pd.date_range("2021-03-27 23:00", periods=len(rows), freq="30min", name="time")
    frame = pd.DataFrame(rows, index, ["u", "v", "w"])
    path = tmp_path_factory.mktemp("table") / "table.txt"
    frame.to_csv(
        path, sep=style[0], decimal=style[1], encoding=encoding, date_format=stamp, na_rep=gap
    )
    table = open_table(path)
    assert_array_equal(table.time, index)
    assert_array_equal(table.to_dataarray().T, rows)


@given(st.text('ab1.,;-: \t\n"#/', max_size=40))
def test_any_text_opens_or_gets_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("table") / "table.txt"
    path.write_text(text)
    try:
        assert min(open_table(path).sizes.values()) > 0
    except InputError as error:
        assert str(error).startswith("table.txt: ")


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("end", ["29", "291,"])
def test_a_file_that_breaks_off_within_a_row_is_refused(read, separator, end):
    text = f"a,b,c,d\n4,291,1,2\n5,{end}"
    with pytest.raises(InputError, match=r"truncated.*line 3"):
        read(text.replace(",", separator))


def test_a_row_of_dashes_leaves_the_units_in_the_names(read):
    assert read("u (m/s),T (degC)\n-,-\n3,20\n").u.units == "m/s"


def test_a_header_that_begins_with_a_column_named_hash(read):
    table = read("#,u,T\n1,3.1,20\n2,3.2,21\n")
    assert table.u.values.tolist() == [3.1, 3.2]
    assert table["T"].values.tolist() == [20, 21]


@pytest.mark.parametrize("mark", ["", "# "])
def test_joined_files_with_their_columns_in_another_order(read, mark):
    text = f"{mark}n,u,T\n1,3,20\n2,3,21\n3,3,21\n{mark}n,T,u\n4,20,3\n"
    with pytest.raises(InputError, match="Line 5 is a header with the columns in another order"):
        read(text)


def test_units_in_the_cells(read):
    table = read(
        "n;RH;T;mixed\n1;81%;14,5 °C;81%\n2;--;-3 °C;0,8\n3;7,5%;-9999;0,7\n", warns="mixed"
    )
    assert_array_equal(table.RH, [81, nan, 7.5])
    assert_array_equal(table["T"], [14.5, -3, nan])
    assert (table.RH.units, table["T"].units, table.mixed.attrs) == ("%", "°C", {})


def test_a_loggers_overflow_in_a_plain_table(read):
    table = read("u,count\n3,6990\n6999,6999\n", warns=r"Took 6999 \(in u\) as")
    assert_array_equal(table.to_dataarray(), [[3, nan], [6990, 6999]])


def test_a_matlab_header_and_a_unit_of_per_cent(read):
    assert list(read("% mast data\n% u T p\n3.1 14.5 1013\n")) == ["u", "T", "p"]
    assert read("RH u\n% m/s\n81 3\n").RH.units == "%"


def test_a_short_table_under_prose_with_numbers(read):
    prose = "Exported 03/02/2021 10:11 by version 4.1\nLatitude = N 53.100000\n\n"
    table = read(prose + "Date/Time\tSpeed 80 m [m/s]\n2020-01-13 00:00\t7.1\n")
    assert table["Speed 80 m"].values.tolist() == [7.1]


@pytest.mark.parametrize("index_name", [None, "time"])
@pytest.mark.parametrize("units", [False, True])
def test_a_header_row_of_heights(read, index_name, units):
    levels = {"variable": ["u", "u", "u", "T"], "height": [10, 40, 80, 2.5]}
    levels |= {"unit": ["m/s", "m/s", "m/s", "K"]} if units else {}
    columns = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    times = pd.date_range("2020-01-13", periods=2, freq="h", name=index_name)
    mast = read(
        pd.DataFrame([[4, 5, 6, 280]] * 2, times, columns).to_csv(), stack="{name}_{height}m"
    )
    assert_array_equal(mast.time, times)
    assert_array_equal(mast.height, [2.5, 10, 40, 80])
    assert_array_equal(mast.u, [[nan, 4, 5, 6]] * 2)
    assert mast.u.attrs.get("units") == ("m/s" if units else None)


def test_a_height_among_the_site_details_is_no_row_of_heights(read):
    assert list(read("site,Ulm\nheight,30\n\nn,u,T\n1,2,3\n2,2,3\n3,2,3\n")) == ["n", "u", "T"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    hundredths=st.lists(st.integers(-4000, 4000), min_size=2, max_size=6),
    locale=st.sampled_from(
        [
            (",", ".", "%m/%d/%Y", "%I:%M:%S %p"),
            (",", ".", "%d-%b-%y", "%H:%M"),
            (",", ",", "%d/%m/%Y", "%H:%M"),
            (";", ",", "%d.%m.%Y", "%H:%M"),
            (";", ",", "%d-%m-%Y", "%H:%M:%S"),
            ("\t", ",", "%Y-%m-%d", "%Hh%M"),
            ("\t", ".", "%Y/%m/%d", "%H:%M"),
        ]
    ),
    encoding=st.sampled_from(["cp1252", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    edits=st.sets(st.sampled_from(["title", "padding", "empty rows", "clock apart", "open end"])),
    gap=st.sampled_from(["", "#N/A"]),
)
def test_saved_again_by_a_spreadsheet(hundredths, locale, encoding, quoting, edits, gap):
    separator, mark, date, clock = locale
    times = pd.date_range("2021-03-27 23:00", periods=len(hundredths), freq="30min")
    stamp = {"Date": date, "Time": clock} if "clock apart" in edits else {"time": f"{date} {clock}"}
    rows = [[*stamp, "T (°C)", "gap", "RH"]]
    for time, number in zip(times, hundredths, strict=True):
        cells = [f"{number / 100:g}".replace(".", mark), gap, f"{number % 100}%"]
        rows.append([*map(time.strftime, stamp.values()), *cells])
    blank = [""] * len(rows[0])
    if "title" in edits:
        rows = [["Mast 3, spring 2021", *blank[1:]], blank, *rows]
    if "empty rows" in edits:
        rows += [blank, blank]
    if "padding" in edits:
        rows = [[*row, "", ""] for row in rows]
    csv.writer(file := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    text = file.getvalue().rstrip("\r\n") if "open end" in edits else file.getvalue()
    with warnings.catch_warnings(action="error"):
        table = open_table(io.BytesIO(text.encode(encoding)))
    assert_array_equal(table.time, times)
    assert_array_equal(table["T"], np.divide(hundredths, 100))
    assert_array_equal(table.RH, np.mod(hundredths, 100))
    assert (list(table), table["T"].units, table.gap.count()) == (["T", "gap", "RH"], "°C", 0)
