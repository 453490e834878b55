"""Logs as they really come."""

from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

import feederopt
from instances.bundled import FOLDER
from instances.history.log import build_log
from instances.reading.bare_log import load_bare_log

PLAIN = pd.read_csv(FOLDER / "history-small" / "outage_log.csv", parse_dates=["start", "end"])
SERVED = {"history.customers": 12_289}


@pytest.fixture
def log_of(tmp_path):
    def read(text, **settings):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return build_log(load_bare_log(tmp_path / "log.csv", SERVED | {"history": settings}))

    return read


def said(warnings):
    return "\n".join(map(str, warnings))


def test_an_export_with_its_own_headers_words_and_notation(tmp_path):
    theirs = {"event": "Nº", "start": "Data", "start_clock": "Hora", "minutes": "Duração (h)", "customers": "Clientes"}
    theirs |= {"cause": "Causa", "planned": "Programada"}
    columns = (
        PLAIN["event"],
        PLAIN["start"].dt.strftime("%d/%m/%Y"),
        PLAIN["start"].dt.strftime("%Hh%M"),
        (PLAIN["end"] - PLAIN["start"]) / pd.Timedelta(hours=1),
        PLAIN["customers"].map("{:,}".format).str.replace(",", "."),
        PLAIN["cause"].replace("tree", "árvore"),
        PLAIN["planned"].map({"yes": "Sim", "no": "Não"}),
    )
    export = pd.DataFrame(dict(zip(theirs.values(), columns, strict=True))).sample(frac=1, random_state=0)
    export.to_csv(tmp_path / "log.csv", sep=";", decimal=",", encoding="latin-1", index=False)
    found = feederopt.history(tmp_path / "log.csv", SERVED | {"columns.outage_log": theirs})
    pd.testing.assert_frame_equal(found.years, feederopt.history(PLAIN, SERVED).years)
    assert found.causes["cause"][0] == "árvore"


@pytest.mark.parametrize(
    ("start", "end", "zone", "day", "minutes"),
    [
        ("2021-03-28T01:30:00+01:00", "2021-03-28T03:30:00+02:00", None, "2021-03-28", 60),
        ("2021-10-31 02:50 CEST", "2021-10-31 02:10 CET", None, "2021-10-31", 20),
        ("2021-03-28 01:30", "2021-03-28 03:30", "Europe/Berlin", "2021-03-28", 60),
        ("2021-10-31 01:00", "2021-10-31 04:00", "Europe/Berlin", "2021-10-31", 240),
        ("2021-10-31 02:50", "2021-10-31 02:10", "Europe/Berlin", "2021-10-31", 20),
        ("2021-12-31 23:30-03", "2022-01-01T03:00Z", None, "2021-12-31", 30),
        ("2022-01-01T02:30:00.000Z", "2022-01-01T03:00Z", "America/Sao_Paulo", "2021-12-31", 30),
        ("2021-06-01 10:00+0530", "2021-06-01 11:00", None, "2021-06-01", 60),
        ("6/13/2021 11:45 PM", "6/14/2021 12:15 AM", None, "2021-06-13", 30),
        ("13 Jun 2021 23:00", "13.06.2021 24:00", None, "2021-06-13", 60),
        ("20210613T230000", "44361.25", None, "2021-06-13", 420),
    ],
)
def test_a_duration_is_elapsed_time_and_a_day_is_local(log_of, start, end, zone, day, minutes):
    steps = log_of(f"start,end,customers\n{start},{end},5\n", time_zone=zone).steps
    assert (steps["day"].tolist(), steps["hours"].tolist()) == ([pd.Timestamp(day)], [pytest.approx(minutes / 60)])


MESSY = """event,start,end,customers,planned,transformer
A,2020-12-31 23:50,,40,yes,T1
A,2021-01-01 00:10,2021-01-01 02:10,10,,T1
B,2021-05-01 10:00,2021-05-01 11:00,20,no,T1
B,2021-05-01 10:00,2021-05-01 11:00,20,no,T1
B,2021-05-01 10:00,2021-05-01 11:00,20,no,T2
C,2021-06-01 10:00,2021-06-01 09:00,30,no,T1
D,2021-06-31 10:00,2021-07-01 09:00,30,no,T1
E,2021-07-01 10:00-03:00,2021-07-01 10:05-03:00,0,no,T1
F,2021-08-01 10:00,2021-08-01 11:00,many,no,T1
"""


def test_what_is_set_aside_is_counted_and_named(log_of):
    log = log_of(MESSY, max_set_aside=0.5)
    assert dict(zip(log.set_aside["row"], log.set_aside["reason"], strict=True)) == {
        2: "open, with no end",
        5: "repeats an earlier row",
        7: "ends before it starts",
        8: "unreadable start",
        10: "unreadable customers",
    }
    assert log.steps.index.tolist() == [3, 4, 6, 9]
    assert (log.steps["day"][3], log.steps["planned"][3]) == (pd.Timestamp("2020-12-31"), True)
    assert log.steps["sustained"].tolist() == [True, True, True, False]
    assert "In row 10, 'many' is not a number" in said(log.warnings)
    with pytest.raises(feederopt.InputError, match=r"(?s)too much is set aside.*4 of 8 rows.*open, with no end"):
        log_of(MESSY)


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_a_written_log_means_the_same(tmp_path, log_of, target):
    log = log_of(MESSY, max_set_aside=0.5, **{"from": "2020-12-01"})
    settings = SERVED | {"history.max_set_aside": 0.5, "history.from": "2020-12-01"}
    feederopt.write_case(load_bare_log(tmp_path / "log.csv", settings), tmp_path / target)
    again = build_log(feederopt.load(tmp_path / target))
    pd.testing.assert_frame_equal(again.steps, log.steps)
    pd.testing.assert_frame_equal(again.set_aside, log.set_aside)
    assert again.period == log.period
    assert feederopt.check(tmp_path / target) == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,customers\n2021-05-01 10:00,5\n", "needs the column end or minutes"),
        ("start,end,customers\n2021-05-01,2021-05-02,5\n", "no time of day"),
        ("start,minutes,customers\n03/04/2021 10:00,60,5\n", "Set files.dates"),
        ("start,minutes,customers\n2021-05-01 10:00 XYZ,60,5\n", "unknown time zone"),
        ("start,minutes,customers\n2021-05-01 10:00,1:30,5\n", "'1:30' is not a number"),
        ("began,minutes,customers\n2021-05-01 10:00,60,5\n", "start: is missing from the header"),
    ],
)
def test_refusals_name_their_cause(log_of, text, message):
    with pytest.raises(feederopt.InputError, match=message):
        log_of(text)


def test_a_workbook_with_the_log_on_one_of_its_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported on a Monday"])
    sheet = book.create_sheet("2021")
    sheet.append(["Start", "Start clock", "Minutes", "Customers"])
    sheet.append([datetime(2021, 5, 1), time(23, 30), timedelta(hours=26), 50])
    book.save(tmp_path / "log.xlsx")
    assert feederopt.history(tmp_path / "log.xlsx", ["history.customers=100"]).years["saidi"].tolist() == [13]
    with pytest.raises(feederopt.InputError, match=r"history\.customers is needed"):
        feederopt.history(tmp_path / "log.xlsx")


@pytest.mark.parametrize("kind", ["afresh each year", "one for all"])
def test_ids_that_are_used_again_do_not_join_events(kind):
    number = PLAIN.groupby(PLAIN["start"].dt.year)["event"].transform(lambda ids: pd.factorize(ids)[0])
    found = feederopt.history(PLAIN.assign(event=number if kind == "afresh each year" else 0), SERVED)
    assert found.years["saidi"].round(3).tolist() == [67.31, 38.557, 35.416, 6.226]
    assert "more than 30 days" in said(found.warnings)


def test_the_period(log_of):
    assert log_of(PLAIN.to_csv(index=False)).warnings == []
    part = PLAIN[PLAIN["start"].between("2018-07-01", "2021-04-01")].to_csv(index=False)
    assert [warning.message[:28] for warning in log_of(part).warnings] == [
        "seems to start within a year",
        "seems to stop within a year,",
    ]
    log = log_of(PLAIN.to_csv(index=False), **{"from": "2019-07-01", "until": 2020})
    assert log.period.length_years == pytest.approx(1 + 184 / 365)
    assert len(log.steps) == PLAIN["start"].between("2019-07-01", "2021-01-01").sum() == 421 - len(log.set_aside)
    mistyped = log_of(PLAIN.to_csv(index=False).replace("2018-01-30", "2008-01-30"))
    assert (mistyped.period.length_years, mistyped.set_aside["row"].tolist()) == (4, [8])


@pytest.mark.parametrize(
    ("start", "hint", "wrong_hint"), [("22:00", "midnight", "clocks"), ("02:40", "clocks", "midnight")]
)
def test_a_row_that_ends_before_it_starts_gets_the_likelier_hint(log_of, start, hint, wrong_hint):
    rows = f"start,end,customers\n2024-06-01 10:00,2024-06-01 11:00,5\n2024-06-03 {start},2024-06-03 02:00,5\n"
    warnings = said(log_of(rows, max_set_aside=0.9).warnings)
    assert hint in warnings
    assert wrong_hint not in warnings
