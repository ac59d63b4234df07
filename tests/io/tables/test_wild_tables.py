"""Small made-up tables in the shapes that public ones take, and the advice for those that are refused."""

import itertools
import re
import shlex

import numpy as np
import pytest

import tnet

STATION = """Somewhere
Location 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl
Estimated data is marked with a * after the value.
Missing data is marked by ---.
   yyyy  mm   tmax    tmin    rain
              degC    degC      mm
   2020   1    8.4     2.7    62.8
   2020   2    3.2*   -1.8    29.3
   2020   3    ---     0.6    25.9#
   2020   4   12.6     4.5    60.1  Provisional
   2020   5   16.8     6.1    59.5  Provisional
"""
HOURS = [(day, hour) for day in (10, 11, 12) for hour in range(24)][18:-5]
AIR = "Date;Time;CO;T\n" + "".join(
    f"{d}/03/2004;{h:02}.00.00;{h % 5},{d};{'' if h == 3 else h % 3}\n" for d, h in HOURS
)
DAYS = "date,T,RH\n" + "".join(
    f"2024-01-{k + 1:02},{-200 if k == 4 else 3 + k % 2},{50 + k * k}\n" for k in range(9)
)


def completed(run, folder, text, *flags, names=("in.csv", "out.csv")):
    (folder / names[0]).write_bytes(text if isinstance(text, bytes) else text.encode())
    status, _, said = run("complete", folder / names[0], "-o", folder / names[1], "--solver", "plain", *flags)
    return (folder / names[1]).read_bytes().decode("utf-8", "replace") if status == 0 else said


@pytest.mark.parametrize(
    ("text", "flags", "gap"),
    [
        (DAYS, ["--missing-value=-200"], "-200"),
        (AIR, ["--date-format", "%d/%m/%Y %H.%M.%S"], "(?<=;)(?=\n)"),
        (STATION, [], "    ---(?= )"),
        ('"a" "b"\n"r1" 1.5 2\n"r2" NA 4\n"r3" 3.5 9\n', [], "NA"),
        ("a\tb\nMazda\t21\t6\nFiat\t\t4\nVolvo\t30\t5\n", [], "(?<=\t)(?=\t)"),
        (" Alamosa\n 37.70 105.92 2317 m\n 1.5 2 3 7 9\n 2.5 NaN 5 8 1\n 3.5 7 2 4 4\n", [], " NaN"),
        ("Source,Place,Height,Zone\nX,401,2168,-7\nYear,Wind\n2001,1\n2002,\n2003,4\n", [], "(?<=2002,)"),
        (
            "Height: 250\nmonth,year\n1,2009\n2,2012\nt,a,b\n1,1,2\n2,,3\n3,4,9\n4,5,8\n5,6,7\n6,9,7\n",
            [],
            "(?<=\n2,)(?=,)",
        ),
        ("geo,2019,2020,2021\nAT,500,550e,600p\nBE,:,300,7p\nCZ,100,120 b,130p\n", [], ":"),
        (f'note,a,b\n"{"x" * 160_000}",1,2\ny,,4\nz,3,6\n', [], "(?<=y,)"),
    ],
    ids=[
        "T",
        "clock with points",
        "titles",
        "R",
        "R with tabs",
        "numbers in a title",
        "details",
        "narrow details",
        "flags",
        "long field",
    ],
)
def test_only_the_gaps_change(run, tmp_path, text, flags, gap):
    written, parts = completed(run, tmp_path, text, *flags, names=("in.txt", "out.txt")), re.split(gap, text)
    assert len(parts) > 1
    for part in parts[:-1]:
        assert written.startswith(part)
        written = written[len(part) :]
        written = written[
            re.match(r" *[0-9]+([.,][0-9]+)?" if ";" in text else r" *[0-9.]+", written).end() :
        ]
    assert written == parts[-1]


def test_a_date_and_a_clock_with_points_are_one_axis(tmp_path):
    (tmp_path / "in.csv").write_text(AIR)
    times = tnet.read(tmp_path / "in.csv", date_format="%d/%m/%Y").axes[0].labels
    assert len(times) == len(HOURS) and (np.diff(times) == np.timedelta64(1, "h")).all()


def test_the_outputs_suffix_sets_the_separator(run, tmp_path):
    text = "name\ta\nx, y\t1\nz\t\nw\t3\n"
    assert completed(run, tmp_path, text, names=("in.tsv", "out.csv")).startswith('name,a\n"x, y",1\nz,2')


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("t,a\n1,1\n2,oops\n3,3\n", "2,2\n"),
        ("t,a,b\n1,1,5\n2,,6x7\n3,3,8\n", "2,2,6x7\n"),
        ('t;a\n1;"1,000"\n2;\n3;"3,000"\n', "2,000"),
        ("day,a\n01/02/2024,1\n02/02/2024,\n03/02/2024,3\n", "02/02/2024,2\n"),
        ("id,zip\n1,10\n2,\n3,30\n", "2,20\n"),
        ("date,a\n2024-01-01,1\n2024-01-01,1\n2024-01-02,\n2024-01-03,3\n2024-01-04,4\n", "-02,2\n"),
        ("t,é\n1,1\n2,\n3,3\n".encode() + b"4,4,\n" + b"# \xe9\n" + "# éé".encode(), "2,2\n"),
        (
            ",a,b\nUnit,kg,kg\nMonth,2,2\nID,A1K,A2K\n2001-01,1,2\n2001-02,,3\n2001-03,3,5\n2001-04,4,5\n",
            "-02,2",
        ),
        ("fish,station,seen\n1,a,1\n1,b,1\n2,a,1\n3,a,1\n3,b,1\n", "2,b,1"),
    ],
    ids=[
        "word",
        "code",
        "thousands",
        "date order",
        "no measurement",
        "duplicates",
        "encoding",
        "deep header",
        "lone marks",
    ],
)
def test_the_advice_of_a_refusal_works(run, tmp_path, text, right):
    said = completed(run, tmp_path, text)
    flag, value = re.search(
        r"(--[a-z-]+)[ =]?([^\s;]*?)[,;]?(?:\s|$)", said.replace("to --index", "")
    ).groups()
    value = re.search(r"column '(\w+)'", said)[1] if flag == "--leave" else value
    value = value or "latin-1"  # the user alone knows the encoding
    assert right in completed(run, tmp_path, text, flag, *shlex.split(value))


def test_a_dash_beside_dots_is_no_gap(run, tmp_path):
    text = "year;index;change\n2001;64.0;.\n2002;64.3;0.5\n2003;64.3;-\n2004;64.5;0.3\n"
    out = completed(run, tmp_path, text)
    assert "64.3;-\n" in out and ";.\n" not in out
    assert "64.3;-\n" not in completed(run, tmp_path, text, "--missing-value=-")


@pytest.mark.parametrize("names", ["Year,DoY", "Year,Month,Day"])
def test_half_hours_add_no_rows_past_the_ends(run, tmp_path, names):
    start = "1998," + "1," * ("Month" in names)
    rows = [f"{start}{1 + k // 48},{k % 48 / 2:g},{'' if k == 9 else k % 7}\n" for k in range(2, 120)]
    out = completed(run, tmp_path, f"{names},Hour,T\n" + "".join(rows))
    assert len(out.splitlines()) == 119 and ",\n" not in out


def test_a_row_of_formats_is_advised_into_the_header(run, tmp_path):
    text = "site,flow,day,height\n15s,8s,10d,8s\n" + "".join(
        f"01,{k}0,2000-03-0{k},{k}.5\n" for k in (1, 2, 3)
    )
    text += "01,,2000-03-04,4.5\n"
    said = completed(run, tmp_path, text, "--header-rows", "1")
    assert "--header-rows 2" in said
    assert ",," not in completed(run, tmp_path, text, "--header-rows", "2")


def test_names_of_labels_below_those_of_values_are_header(run, tmp_path):
    head = "#NAME?,#NAME?,,,\nPurpose,,,0 - 6,7 - 10\nSex,Age,School,,\n"
    rows = [f"{a},{b},{c},{k}0,{k}5\n" for k, (a, b, c) in enumerate(itertools.product("MF", "yo", "pq"), 1)]
    out = completed(run, tmp_path, head + "".join(rows).replace("30,", "..,"))
    assert out.startswith(head) and ".." not in out


def test_noise_in_the_last_digits_sets_no_precision(run, tmp_path):
    values = ["8.94", "8.36", "NA", "8.77", "8.3900000000000009", "9.12", "7.52"]
    out = completed(run, tmp_path, "x,y\n" + "".join(f"{x},{k * k % 5}\n" for k, x in enumerate(values)))
    assert re.match(r"8\.\d{2,5},", out.splitlines()[3])


def test_added_rows_and_a_loggers_mark_are_named(tmp_path):
    (tmp_path / "in.csv").write_text("shop,year,sold\na,2001,1\na,2002,2\nb,2001,3\n")
    assert any("rows are added for the 1 " in note for note in tnet.read(tmp_path / "in.csv").notes)
    assert "sentinels" in tnet.complete([1.1, 1.2, -6999, np.nan, 1.5]).report.codes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("day,v\n1,+3.49\n2,+3.48\n3,\n4,+3.46\n5,+3.45\n", r"\n3,\+3\.47"),
        ('"Land","2013","2014","2015"\n"A","10","11",""\n"B","20","21",""\n', r'"11","[0-9.]+"\n'),
        ("Var1,Var2,Var3\n1,5,#N/A\n,7,#NUM!\n4,2,\n", r"#N/A\n[0-9.]+,7,#NUM!\n4,2,\n"),
        ("day,Dir78mS\n1,340\n2,350\n3,\n4,10\n5,20\n", r"\n3,(360|0)\n"),
    ],
)
def test_a_fill_is_what_the_files_owner_expects(run, tmp_path, text, expected):
    assert re.search(expected, completed(run, tmp_path, text))


def test_a_title_over_two_columns_is_no_header_of_rs(tmp_path):
    (tmp_path / "in.csv").write_text("Plot Title\nDate,Air\n2017-07-01,28\n2017-07-02,\n2017-07-03,25\n")
    assert tnet.read(tmp_path / "in.csv").quantity == "Air"
