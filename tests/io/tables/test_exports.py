"""Tables shaped like real exports: only measurements are fitted, and fills are written like their neighbours.

In a sample, «a→b» is a cell that holds a in the input and must hold b in the output, when gaps become FILL.
"""

import datetime
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl.worksheet.table import Table

import tnet

nan = np.nan
FILL = 1234.5678901
CHANGE = re.compile("«([^→]*)→([^»]*)»")
FIT = ("--topology", "tt", "--solver", "als", "--rank", 1)

# By name: the sample, the known values in the order of the tensor, and what the notes must say.
EXPORTS = {
    "two header rows": (
        ",Men,,Women,\nRegion,2022,2023,2022,2023\nN,1,2,3,4\nS,5,«→1235»,7,8\nE,9,10,11,12\nW,1,1,1,1\n",
        [1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12, 1, 1, 1, 1],
        "Men 2022, Men 2023, Women 2022, Women 2023",
    ),
    "yfinance": (
        "Price,Close,High\nTicker,A,A\nDate,,\n2024-01-04,1.5,2.5\n2024-01-05,«→1234.57»,3\n2024-01-08,2,4\n",
        [1.5, 2.5, 3, 2, 4],
        "labels from Date; values from Close, High",
    ),
    "yfinance, several tickers": (
        "Price,Close,Close,Low,Low,Open,Open\nTicker,A,B,A,B,A,B\nDate,,,,,,\n"
        "2024-01-04,1,2,3,4,5,6\n2024-01-05,7,8,9,10,11,«→1234.57»\n",
        range(1, 12),
        "Close A, Close B",
    ),
    "pandas levels over names": (
        "sex,m,m,f,f\nage,y,o,y,o\nsite,,,,\nOslo,1,2,3,4\nLima,5,6,7,«→1234.57»\n",
        range(1, 8),
        "labels from site",
    ),
    "coordinates beside years": (
        "station,lat,lon,elev,2000,2001,2002\nA,59.9,,12,1,2,«→1234.57»\nB,48.2,16.4,170,4,5,6\n",
        [1, 2, 4, 5, 6],
        "lat (coordinate), lon (coordinate), elev (coordinate) left alone",
    ),
    "totals": (
        "shop,tea,cake,Total\nA,1,2,3\nB,«→1234.57»,5,\nC,4,4,8\nAverage,2.5,3.7,5.5\nTotal,5,11,11\n",
        [1, 2, 5, 4, 4],
        "Total (total) left alone",
    ),
    "a total by another name, and one that is none": (
        "day,total_bill,men,women,All persons\nMon,9.5,1,2,3\nTue,7.5,4,«→1234.57»,\nWed,3.5,5,2,7\n",
        [9.5, 1, 2, 7.5, 4, 3.5, 5, 2],
        "All persons (total)",
    ),
    "months across": (
        "Year,Jan,Feb,Mar,J-D\n2001,1,2,3,2\n2002,4,«→1234.57»,6,\n",
        [1, 2, 3, 4, 6],
        "labels from Year",
    ),
    "fiscal years": (
        "Region,FY21,FY22,FY2023,Growth\nN,1,«→1234.57»,3,8%\nS,4,5,6,\n",
        [1, 3, 4, 5, 6],
        "Growth (label) left alone",
    ),
    "one year in two versions": (
        "Region,2021,2022 (a),2022 (b)\nN,1,«→1234.57»,3\nS,4,5,6\n",
        [1, 3, 4, 5, 6],
        "values from 2021, 2022 (a), 2022 (b)",
    ),
    "Unix times under any name": (
        "logged,a\n1704067200000,1\n1704067260000,«→1234.57»\n1704067500000,3\n",
        [1, 3],
        "labels from logged; values from a",
    ),
    "a population that is no Unix time": (
        "people,a\n1304000000,1\n1311000000,«→1234.57»\n1318000000,3\n",
        [1304000000, 1, 1311000000, 1318000000, 3],
        "values from people, a",
    ),
    "a commented header over spaces": (
        "# Mauna Loa\n# year  ppm\n 2020  1.5\n 2021  «nan→1234.57»\n 2022  3.5\n",
        [1.5, 3.5],
        "labels from year; values from ppm",
    ),
    "a logger's details over names and units": (
        "TOA5,site,CR1000,123,Table1\nTIMESTAMP,RECORD,AirT\nTS,RN,Deg C\n,,Avg\n"
        "2024-01-01 00:00,0,1\n2024-01-01 01:00,1,«NAN→1234.57»\n2024-01-01 02:00,2,3\n",
        [1, 3],
        "values from AirT; RECORD (code) left alone",
    ),
    "codes": (
        "town,area,height,people\nA,01001,1.5,10\nB,,2.5,«→1235»\nC,01099,3.5,30\nD,02000,4.5,40\n",
        [1.5, 10, 2.5, 3.5, 30, 4.5, 40],
        "area (code) left alone",
    ),
    "codes first, by their name": (
        "ZipCode,born,a,b\n10115,1990-01-05,1,2\n,,3,«→1234.57»\n80331,1980-03-01,5,6\n",
        [1, 2, 3, 5, 6],
        "values from a, b",
    ),
    "a detection limit first": (
        "site,date,lead\nA,2024-01-01,<0.01\nA,2024-01-02,0.03\nB,2024-01-01,«→1234.57»\nB,2024-01-02,ND\n",
        [0.03],
        "detection limits such as '<0.01' (2 in all) stay",
    ),
    "Eurostat": (
        "freq,unit,geo\\TIME_PERIOD\t2020 \t2021 \t2022 \nA,PC,AT\t6 p\t«: →1234.57»\t7.5 e\n"
        "A,PC,BE\t5 \t4 bp\t«: c→1234.57»\n",
        [6, 7.5, 5, 4],
        "values from 2020, 2021, 2022",
    ),
    "World Bank": (
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","1960","1961","1962",\n'
        '"Aruba","ABW","People","SP.POP","1","2",«""→"1234.57"»,\n'
        '"Korea, Rep.","KOR","People","SP.POP","4","5","6",\n',
        [1, 2, 4, 5, 6],
        "labels from Country Name",
    ),
    "DataBank": (
        "Series Name,Country Name,2000 [YR2000],2001 [YR2001]\nGDP,Peru,1,«..→1234.57»\nGDP,Chad,3,4\n"
        ",,,\n,,,\nData from database: World Development Indicators,,,\nLast Updated: 06/28/2024,,,\n",
        [1, 3, 4],
        "labels from Country Name",
    ),
    "units' signs": (
        'item,share,price,loss\nA,10%,$10.00,(5.0)\nB,«→1235%»,«→"$1,234.57"»,«→1234.57»\nC,30%,"$2,000.50",3.5\n',
        [10, 10, -5, 30, 2000.5, 3.5],
        "",
    ),
    "units by row": (
        "line,2021,2022,2023\nSales,$5.50,«→$1234.57»,$7.00\nMargin,10%,12%,«→1235%»\n",
        [5.5, 7, 10, 12],
        "",
    ),
    "German": (
        "Monat;Umsatz;Quote\nMärz 2024;1.900,50 €;3,5 %\nApril 2024;«→1.234,57 €»;4,0 %\n"
        "Mai 2024;950,00 €;«-→1234,6 %»\n",
        [1900.5, 3.5, 4, 950],
        "",
    ),
    "Campbell logger": (
        '"TOA5","Mast","CR1000","1234","CR1000.Std.32","CPU:met.CR1","5678","Table1"\n'
        '"TIMESTAMP","RECORD","BattV","AirT"\n"TS","RN","Volts","Deg C"\n"","","Min","Avg"\n'
        '"2024-01-01 00:00:00",0,12.5,3\n"2024-01-01 00:10:00",1,12.4,«"NAN"→1234.57»\n'
        '"2024-01-01 00:20:00",2,12.3,4\n',
        [12.5, 3, 12.4, 12.3, 4],
        "labels from TIMESTAMP; values from BattV, AirT; RECORD (code)",
    ),
    "HOBO logger": (
        '"Plot Title: pond"\n"#","Date Time, GMT+01:00","Temp, °C","RH, %","Stopped"\n'
        "1,01/13/24 11:00:00 AM,1.5,50,\n2,01/13/24 12:00:00 PM,«→1234.57»,60,\n"
        "3,01/13/24 01:00:00 PM,2.5,70,Logged\n",
        [1.5, 50, 60, 2.5, 70],
        "labels from Date Time",
    ),
    "date and time apart": (
        "Date;Time;CO;NO\n13.03.2004;22:00;2,6;1\n13.03.2004;23:00;«→1234,57»;2\n14.03.2004;00:00;2,2;3\n",
        [2.6, 1, 2, 2.2, 3],
        "labels from Date, Time",
    ),
    "year, month and day apart": (
        "YEAR,MO,DY,T2M\n2023,1,30,1.5\n2023,1,31,2.5\n2023,2,1,«→1234.6»\n2023,2,2,3.5\n",
        [1.5, 2.5, 3.5],
        "labels from YEAR, MO, DY",
    ),
    "flux tower": (
        "TIMESTAMP_START,TIMESTAMP_END,TA,TA_QC\n202401010000,202401010030,1.5,0\n"
        "202401010030,202401010100,«→1234.57»,\n202401010100,202401010130,2.5,1\n",
        [1.5, 2.5],
        "TIMESTAMP_END (time), TA_QC (code) left alone",
    ),
    "stations' places above": (
        "station,A,B\nlat,59.9,48.2\n2024-01-01,1,2\n2024-01-02,«→1234.57»,4\n",
        [1, 2, 4],
        "the header is lines 1, 2",
    ),
    "a panel of several quantities": (
        "id,country,area,year,gdp,life\n1,A,7,2000,1.5,70\n2,A,7,2001,2.5,«→1235»\n3,B,9,2000,3.5,60\n4,B,9,2001,4.5,61\n",
        [1.5, 70, 2.5, 3.5, 60, 4.5, 61],
        "labels from country, year; values from gdp, life",
    ),
    "people who share a name": (
        "name,sex,age,height\nAl,m,30,1.8\nBo,f,«→1235»,1.6\nAl,m,41,1.7\nCy,f,25,1.5\n",
        [30, 1.8, 1.6, 41, 1.7, 25, 1.5],
        "one row a sample",
    ),
    "details in a small table above": (
        "latitude,longitude,zone\n52.5,13.4,GMT\n\ntime,a,b\n2024-01-01,1,2\n2024-01-02,«→1234.57»,4\n",
        [1, 2, 4],
        "not read as data: lines 1, 2",
    ),
    "footnotes with no blank row": (
        "Land;2021;2022\nBayern;1;«...→1234.57»\nBerlin;3;4\nInsgesamt;9;9\n______\nStand: 01.02.2024\n",
        [1, 3, 4],
        "not read as data: lines 4, 5, 6",
    ),
    "subtotals": (
        "Region,City,2022,2023\nN,A,1,2\nN,B,3,«→1235»\nN Total,,4,\nS,C,5,6\nS,D,7,8\nS Total,,12,14\n",
        [1, 2, 3, 5, 6, 7, 8],
        "not read as data: lines 4, 7",
    ),
    "provinces of some countries": (
        "Province,Country,Lat,1/22/20,1/23/20\n,Peru,-9.1,0,1\nA,Canada,53.9,«→1234.57»,3\nB,Canada,49.2,2,3\n",
        [0, 1, 3, 2, 3],
        "one row a sample",
    ),
    "no month past the last": (
        "year,month,v\n2023,1,1\n2023,2,«→1234.57»\n2023,3,3\n2024,1,4\n2024,2,5\n",
        [1, 3, 4, 5],
        "labels from year, month",
    ),
    "joined exports": (
        "day,v\n2024-01-01,1\nday,v\n2024-01-02,«→1234.57»\n2024-01-03,3\n",
        [1, 3],
        "not read as data: line 3",
    ),
    "yes and no, and scientific notation": (
        "k,ok,x\na,Yes,1.50E+03\nb,«→Yes»,«→1.23E+03»\nc,No,2.00E-01\nd,No,3.00E+00\n",
        [1, 1500, 0, 0.2, 0, 3],
        "",
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(sample, **options):
    with open("in.csv", "w", encoding="utf-8") as file:
        file.write(CHANGE.sub(r"\1", sample))
    return tnet.read("in.csv", **options)


def write(data, name):
    tnet.io.write(data.with_values(np.nan_to_num(data, nan=FILL)), name)
    return name


def check_output(data, sample):
    with open(write(data, "out.csv"), encoding="utf-8") as file:
        assert file.read() == CHANGE.sub(r"\2", sample)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export(name):
    sample, known, note = EXPORTS[name]
    data = read(sample)
    assert_array_equal(np.asarray(data)[~np.isnan(data)], known)
    assert note in " ".join(data.notes)
    check_output(data, sample)


TIMES = [
    ("11:00 AM", "12:00 PM", "1:00 PM", "2:00 PM"),
    ("10 pm", "11 pm", "12 am", "1 am"),
    ("9:30", "9:45", "10:00", "10:15"),
    ("Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024"),
    ("2023-Q3", "2023-Q4", "2024-Q1", "2024-Q2"),
    ("3Q23", "4Q23", "1Q24", "2Q24"),
    ("H1 2023", "H2 2023", "H1 2024", "H2 2024"),
    ("2023-W51", "2023-W52", "2024-W01", "2024-W02"),
    ("2023M11", "2023M12", "2024M01", "2024M02"),
    ("2009/10", "2010/11", "2011/12", "2012/13"),
    ("Nov-23", "Dec-23", "Jan-24", "Feb-24"),
    ("2023 November", "2023 December", "2024 January", "2024 February"),
    ("Januar 2024", "Februar 2024", "März 2024", "April 2024"),
    ("2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31"),
    ("2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"),  # working days
    ("Sat 30th Dec 2023", "Sun 31st Dec 2023", "Mon 1st Jan 2024", "Tue 2nd Jan 2024"),
    ("12/30/2023", "12/31/2023", "1/1/2024", "1/2/2024"),
    ("30.12.23 23:00", "31.12.23 23:00", "01.01.24 23:00", "02.01.24 23:00"),
    (
        "2024-01-01T22:00:00+02:00",
        "2024-01-01T23:00:00+02:00",
        "2024-01-02T00:00:00+02:00",
        "2024-01-02T01:00:00+02:00",
    ),
    ("20231230", "20231231", "20240101", "20240102"),
    ("2023年11月", "2023年12月", "2024年1月", "2024年2月"),
    ("1990", "1995", "2000", "2005"),
]


@pytest.mark.parametrize("times", TIMES, ids=lambda times: times[0])
def test_times_are_put_in_order_and_absent_ones_spelled_alike(times):
    rows = [f"{time},{k}.5\n" for k, time in enumerate(times)]
    if times[0] != "10 pm":  # only their order shows that these pass midnight
        assert_array_equal(read("date,v\n" + "".join(rows[k] for k in (2, 0, 3, 1))), [0.5, 1.5, 2.5, 3.5])
    sample = f"date,v\n{rows[0]}{rows[1]}«→{times[2]},1234.6\n»{rows[3]}"
    assert "no row for 1 time step; --add-times" in read(sample).notes[-1]
    data = read(sample, add_times=True)
    assert_array_equal(data, [0.5, 1.5, nan, 3.5])
    check_output(data, sample)


@pytest.mark.parametrize(
    "sample",
    [
        "Date,Time,v\n2024-01-01,22:00,1\n2024-01-01,23:00,2\n"
        "«→2024-01-02,00:00,1234.57\n»2024-01-02,01:00,4\n",
        "year,month,day,v\n2024,02,27,1\n2024,02,28,2\n«→2024,02,29,1234.57\n»2024,03,01,4\n",
        "site,day,v\nA,2024-01-05,4\n«→A,2024-01-04,1234.57\n»A,2024-01-03,2\nA,2024-01-02,1\n",
        "k,year,v\nA,2000,1\nA,2001,1\nA,2003,1\nB,2000,2\nB,2001,2\nB,2003,2\n"
        "«→A,2002,1234.57\nB,2002,1234.57\n»",
    ],
)
def test_absent_times_in_other_layouts(sample):
    check_output(read(sample, add_times=True), sample)


@pytest.mark.parametrize(
    ("known", "fill", "cell"),
    [
        ("0 1 1 0", 0.41234567, "0.41"),
        ("1 2 4 5", 3.3333333, "3.33"),
        ("1 2 4 5", 3.0000001, "3"),
        ("0.1 0.0 0.2 0.1", 0.1234567, "0.123"),
        ("12 31 25 40", 27.654321, "28"),
        ("1.20 3.15 2.50 4.00", 2.7012345, "2.70"),
    ],
)
def test_a_fill_is_rounded_only_where_that_costs_no_accuracy(known, fill, cell):
    data = read("v\n" + "\n".join(known.split()) + "\nNA\n")
    tnet.io.write(data.with_values(np.nan_to_num(data, nan=fill)), "out.csv")
    with open("out.csv") as file:
        assert file.read().split() == ["v", *known.split(), cell]


def test_days_and_times_of_day_that_fill_a_grid_are_two_axes():
    rows = [f"2024-01-0{day},{hour}:00,{day * hour}\n" for day in (1, 2, 3) for hour in (10, 14, 18)]
    sample = "Date,Time,v\n" + "".join(rows[:4] + rows[5:]) + "«→2024-01-02,14:00,1235\n»"
    assert read(sample).shape == (3, 3)
    check_output(read(sample), sample)
    assert read(sample.replace("3,10:", "3,11:").replace("3,18:", "3,19:")).shape == (8,)


def test_detection_limits_are_no_gaps():
    sample = "day,v\n1,< 0.5\n2,20\n3,«→30»\n4,40\n5,50\n6,>55\n"
    data = read(sample)
    result = tnet.complete(data, solver="plain")
    assert (data.n_missing, result.report.missing, result.report.left) == (1, 1, 0)
    assert_array_equal(result.filled, [nan, 20, 30, 40, 50, nan])
    assert read(sample, missing_value=">55").n_missing == 2


def test_irregular_times_lack_nothing():
    assert "--add-times" not in " ".join(read("day,v\n2024-01-01,1\n2024-01-03,2\n2024-01-10,3\n").notes)


def test_any_text_can_mark_a_gap():
    sample = "k,a,b\nx,«***→1234.57»,«fault→1234.57»\ny,2,3\nz,«-99→1234.57»,5\n"
    check_output(read(sample, missing_value=["***", "fault", "-99"]), sample)


@pytest.mark.parametrize(
    ("sample", "values"),
    [
        ("k;a;b\nA;950;1.900\nB;800;\nC;700;1.400\n", [950, 1900]),
        ("k\ta\tb\nA\t950\t1,900\nB\t800\t\nC\t700\t1,400\n", [950, 1900]),
        ("k,a,b\nA,1,2\nB,3,not measured\nC,4,5\n", [1, 2]),
        ("t,a,b\n01-02-2024 10:00,1,2\n03-02-2024 10:00,3,\n02-03-2024 10:00,4,5\n", [1, 2]),
        ("my site,v\nA,1\nA,4\nA,3\nB,2\nB,5\n", None),
        ("year,zip\n2001,10115\n2002,\n2003,10117\n", 10115),
    ],
)
def test_the_advice_of_a_refusal_works_as_it_is_printed(run, sample, values):
    with pytest.raises(tnet.TnetError):
        read(sample)
    flags = []
    for _ in range(3):
        status, _, error = run("info", "in.csv", *flags)
        if not status:
            break
        flags += shlex.split(re.findall(r"--(?!index,)[a-z-]+[ =](?:'[^']*'|[.,]|[^\s,]+)", error)[0])
    assert status == 0 and flags
    if values is not None:
        assert run("complete", "in.csv", "-o", "out.npy", *flags, *FIT)[0] == 0
        assert_array_equal(np.load("out.npy")[0], values)


def test_mixed_units_are_refused():
    with pytest.raises(tnet.TnetError, match="'500 g' below '2 kg'; give them one unit"):
        read("k,w\na,2 kg\nb,500 g\nc,\n")


def test_info_shows_roles_and_flags_that_work(run):
    read(EXPORTS["totals"][0])
    out = run("info", "in.csv")[1]
    assert "shop: label, axis" in out and "tea: measurement, filled (--leave tea changes this)" in out
    assert "Total: total, left alone (--fill Total changes this)" in out
    out = run("info", "in.csv", "--fill", "Total", "--leave", "tea")[1]
    assert "values from cake, Total; tea (measurement) left alone" in out


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def test_a_report_with_a_title_merged_names_and_sections():
    rows = [
        ["People by region", None, None, None, None],
        ["Region", "Men", None, "Women", None],
        [None, 2022, 2023, 2022, 2023],
        ["Coast", None, None, None, None],
        ["N", 1, 2, 3, 4],
        ["S", 5, None, 7, "<1"],
    ]
    workbook(rows, ["A1:E1", "A2:A3", "B2:C2", "D2:E2", "A4:E4"]).save("in.xlsx")
    data = tnet.read("in.xlsx")
    assert_array_equal(data, [[1, 2, 3, 4], [5, nan, 7, nan]])
    assert list(data.axes[1].labels) == ["Men 2022", "Men 2023", "Women 2022", "Women 2023"]
    rows[5][2] = 1234.57
    assert list(map(list, openpyxl.load_workbook(write(data, "out.xlsx")).active.values)) == rows


@pytest.mark.parametrize("totals", [0, 1])
def test_added_rows_join_an_excel_table(totals):
    days = [datetime.datetime(2024, 1, day) for day in (1, 2, 3, 4)]
    rows = [["day", "v"], [days[0], 1], [days[1], 2], [days[3], 4]]
    book = workbook([*rows, *[["Total", "=SUM(B2:B4)"]] * totals, [], ["Source: own"]])
    book.active.add_table(Table(displayName="T", ref=f"A1:B{4 + totals}", totalsRowCount=totals))
    book.create_sheet("other").append(["=Sheet!B5+B5", '="B5"&Sheet!$B$2'])
    book.save("in.xlsx")
    new = openpyxl.load_workbook(write(tnet.read("in.xlsx", "Sheet", add_times=True), "out.xlsx"))
    assert new.active.tables["T"].ref == f"A1:B{5 + totals}"
    below = [*[["Total", "=SUM(B2:B5)"]] * totals, [None, None], ["Source: own", None]]
    assert list(map(list, new.active.values)) == [*rows, [days[2], 1234.57], *below]
    assert next(new["other"].values) == ("=Sheet!B6+B5", '="B5"&Sheet!$B$2')


def test_a_parquet_folder_partitioned_by_an_index(run):
    frame = pd.DataFrame({"site": list("aabb"), "year": [2000, 2001, 2000, 2002], "v": [1, 2, nan, 4]})
    frame.to_parquet("in", partition_cols=["site"])
    data = tnet.read("in")
    assert_array_equal(np.sort(np.asarray(data).ravel())[:3], [1, 2, 4])
    new = pd.read_parquet(write(data, "out")).set_index(["site", "year"]).v.sort_index()
    assert list(new) == [1, 2, FILL, FILL, FILL, 4]
    assert run("complete", "in", "-o", "out.csv", *FIT)[0] == 0


def test_parquet_gains_its_absent_times_in_order():
    hours = pd.date_range("2024-01-01", periods=4, freq="h", tz="Europe/Oslo")
    pd.DataFrame({"t": hours, "v": [1.0, 2, 3, 4]}).drop(2).to_parquet("in.parquet", index=False)
    new = pd.read_parquet(write(tnet.read("in.parquet", add_times=True), "out.parquet"))
    assert list(new.t) == list(hours) and list(new.v) == [1, 2, FILL, 4]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv"])
def test_a_calendar_of_360_days_goes_into_a_table(suffix):
    import xarray as xr

    days = xr.date_range("2000-02-29", periods=3, calendar="360_day", use_cftime=True)
    xr.Dataset({"v": ("time", [1, nan, 3])}, {"time": days}).to_netcdf("in.nc")
    new = tnet.read(write(tnet.read("in.nc"), f"out.{suffix}"))
    assert_array_equal(new, [1, FILL, 3])
    assert str(new.axes[0].labels[1]).startswith("2000-02-30")
