"""A column of times has one format, and its windows are exact."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfmod as fm


def make_log(times):
    """Return a table with a distinct edge for each time."""
    return pd.DataFrame({"from": np.arange(len(times)) + 1, "to": 0, "time": times})


def cut_windows(table, window=None, **options):
    """Return a dict from each window's name to its number of edges, and the notes as one text."""
    history = fm.track(table, time="time", window=window, **options)
    counts = history.table()["n_edges"].tolist()
    return dict(zip(history._names(), counts, strict=True)), " ".join(history.notes)


@pytest.fixture(params=["frame", "file"])
def table(request, tmp_path):
    """Return a function that makes a log of some times, as a data frame or as a CSV file."""

    def make(*times):
        make_log(times).to_csv(tmp_path / "log.csv", index=False)
        return make_log(times) if request.param == "frame" else tmp_path / "log.csv"

    return make


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-03-01 12:00 UTC+02:00", "2024-03-01 10:00"),
        ("Fri Mar 01 2024 12:00:00 GMT+0100", "2024-03-01 11:00"),
        ("Fri Mar 01 2024 12:00:00 GMT-0800 (Pacific Standard Time)", "2024-03-01 20:00"),
        ("1 March 2024 12:00 GMT+1", "2024-03-01 11:00"),
        ("Fri, 01 Mar 2024 12:00:00 +0530", "2024-03-01 06:30"),
        ("Fri Mar 01 12:00:00 -0100 2024", "2024-03-01 13:00"),
        ("01/Mar/2024:12:00:00 +0100", "2024-03-01 11:00"),
        ("2024-03-01 12:00 CET+01:00", "2024-03-01 11:00"),
        ("2024-03-01 1:00 PM-01:00", "2024-03-01 14:00"),
        ("12:00 13.03.2024", "2024-03-13 12:00"),
        ("13-Mar-24 12:00 GMT", None),
        ("20240301T120000Z", "2024-03-01 12:00"),
    ],
)
def test_zones_and_spellings(table, text, expected):
    if expected is None:  # ambiguous: it may also be 24 March 2013
        with pytest.raises(ValueError, match="time_format"):
            cut_windows(table(text))
    else:
        assert cut_windows(table(text))[0] == {expected: 1}


@pytest.mark.parametrize(
    ("times", "window", "expected"),
    [
        ((20180130, 20180201), "1D", ["2018-01-30", "2018-01-31", "2018-02-01"]),
        ((20180130235959, 20180131000000), "1D", ["2018-01-30", "2018-01-31"]),
        ((20180130, 20241202), None, ["20180130", "20241202"]),
        (("12/31/68", "12/31/80"), None, ["1968-12-31", "1980-12-31"]),
        (("12/31/99", "01/01/00"), None, ["1999-12-31", "2000-01-01"]),
        (("99-12-31", "00-01-01"), None, ["1999-12-31", "2000-01-01"]),
        (("13/12/26", "14/12/26"), None, ["2026-12-13", "2026-12-14"]),
        (("01/02/2024", "13/01/2024"), None, ["2024-01-13", "2024-02-01"]),
        (("Dec 24, 68", "Dec 24, 80"), None, ["1968-12-24", "1980-12-24"]),
        (("2024Q4", "2025Q1"), "QS", ["2024-10-01", "2025-01-01"]),
        (("11/2024", "01/2025"), None, ["2024-11-01", "2025-01-01"]),
        ((1704067200000, 1706745600000), "1M", ["2024-01-01", "2024-02-01"]),
        ((1704067200 * 10**6, 1706745600 * 10**6 - 1), "1M", ["2024-01-01"]),
        ((1704067200 * 10**9, 1706745600 * 10**9 - 1), "1M", ["2024-01-01"]),
        ((1704067200, 1704067200 + 5 * 3600), "1D", ["2024-01-01"]),
        ((1704067200123456789, 1704067200123456790), None, None),
        ((1704067200123456789, 1704067200123456790), 1, None),
        (tuple(k / 10 for k in range(1, 8)), 0.1, None),
        (tuple(k / 100 for k in range(-30, 90)), "0.01", None),
    ],
)
def test_one_format_for_the_column(table, times, window, expected):
    windows = cut_windows(table(*times), window)[0]
    assert list(windows) == (expected or list(map(str, times)))
    assert sum(windows.values()) == len(times)
    if not expected:
        assert set(windows.values()) == {1}


@pytest.mark.parametrize(
    ("times", "pattern", "expected"),
    [
        (("24-12-30", "24-12-31", "25-01-01"), "%y-%m-%d", ["2024-12-30", "2025-01-01"]),
        (("24/12/30", "24/12/31", "25/01/01"), "%y/%m/%d", ["2024-12-30", "2025-01-01"]),
        (("11.2024", "01.2025"), "%m.%Y", ["2024-11-01", "2025-01-01"]),
        ((11.2024, 1.2025), "%m.%Y", ["2024-11-01", "2025-01-01"]),
        (("03/04/2026", "05/04/2026"), "%d/%m/%Y", ["2026-04-03", "2026-04-05"]),
        ((1022018, 30012018), "%d%m%Y", ["2018-01-30", "2018-02-01"]),
        ((202411, 202501), "%Y%m", ["2024-11-01", "2025-01-01"]),
        ((202411, 202501), "s", ["1970-01-03", "1970-01-03"]),
    ],
)
def test_ambiguous_times_need_time_format(table, times, pattern, expected):
    with pytest.raises(ValueError, match="time_format"):
        cut_windows(table(*times), "1D")
    names = list(cut_windows(table(*times), "1D", time_format=pattern)[0])
    assert [names[0], names[-1]] == expected


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (("12/31/45", "12/31/55"), {}, "century"),
        (("2024-01-01", "2024-01-01 10:00"), {"time_format": "%Y-%m-%d"}, "10:00', which does not"),
        (("2024-01-01",), {"time_format": "ms"}, "is no number"),
        ((1704067200000,), {"time_format": "s"}, "too large for seconds"),
        ((1,), {"window": "1m"}, "window must be"),
        ((1,), {"time_format": "days"}, "time_format must be"),
        ((1,), {"dayfirst": "False"}, "dayfirst must be True or False"),
        ((1,), {"dayfirst": True, "time_format": "s"}, "set only one"),
    ],
)
def test_bad_times_and_options(table, times, options, message):
    with pytest.raises(ValueError, match=message):
        cut_windows(table(*times), **options)


def test_thousands_separators_in_a_file(tmp_path):
    path = tmp_path / "log.csv"
    make_log(["705", "1,250"]).to_csv(path, index=False)
    with pytest.raises(ValueError, match=r"line 3.* set decimal"):
        cut_windows(path)
    assert list(cut_windows(path, decimal=".")[0]) == ["705", "1250"]
    assert list(cut_windows(path, decimal=",")[0]) == ["1.25", "705.0"]


def test_a_unix_unit_names_the_windows_by_date(table):
    windows = cut_windows(
        table(86_400_000, 172_799_999, 172_800_000), 86_400_000, time_format="ms"
    )[0]
    assert windows == {"1970-01-02": 2, "1970-01-03": 1}


@pytest.mark.parametrize("frequency", ["W", "W-WED", "M", "Q", "Y"])
def test_periods_are_their_starts(tmp_path, frequency):
    periods = pd.period_range("2024-02-07", periods=3, freq=frequency)
    make_log(periods).to_parquet(tmp_path / "log.parquet")
    for given in (make_log(periods), make_log(periods).set_index("time"), tmp_path / "log.parquet"):
        assert list(cut_windows(given)[0]) == periods.start_time.strftime("%Y-%m-%d").tolist()


def test_timedeltas_are_elapsed_time():
    edges = make_log(pd.to_timedelta([10, 50, 130], "min"))
    for given in (edges, edges.set_index("time"), pl.from_pandas(edges)):
        table = fm.track(given, time="time", window="1h").table()
        assert table["window"].tolist() == [timedelta(hours=k) for k in range(3)]
        assert table["n_edges"].tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("window", "period"),
    [
        *[
            ("W-MON", "W-SUN"),
            ("W-THU", "W-WED"),
            ("MS", "M"),
            ("ME", "M"),
            ("QS", "Q"),
            ("Q", "Q"),
        ],
        *[("QE", "Q"), ("QS-FEB", "Q-JAN"), ("QE-NOV", "Q-NOV"), ("YS", "Y"), ("YS-JUL", "Y-JUN")],
    ],
)
def test_calendar_windows_are_pandas_periods(window, period):
    days = pd.Series(pd.date_range("2024-02-08 23:00", periods=60, freq="5D"))
    counts = days.dt.to_period(period).dt.start_time.dt.strftime("%Y-%m-%d").value_counts()
    windows, notes = cut_windows(make_log(days), window)
    assert windows == counts.to_dict() and "start" not in notes


def test_a_note_says_where_windows_are_off_the_calendar():
    edges = make_log(pd.date_range("2024-02-08", periods=3))
    assert list(cut_windows(edges, "1W")[0]) == ["2024-02-08"]
    assert all(x in cut_windows(edges, "1W")[1] for x in ("Thursday", "W-MON"))
    assert list(cut_windows(edges, "3M")[0]) == ["2024-02-01"]
    assert all(x in cut_windows(edges, "3M")[1] for x in ("February", "QS"))


def test_local_time_cuts_at_the_columns_own_midnight(tmp_path):
    hours = pd.date_range("2024-03-09", periods=71, freq="h", tz="America/Los_Angeles")
    edges = make_log(hours)
    edges.to_parquet(tmp_path / "log.parquet")
    edges.to_csv(tmp_path / "log.csv", index=False)
    frames = edges, edges.set_index("time"), pl.from_pandas(edges), pa.Table.from_pandas(edges)
    for given in (*frames, [edges[:30], edges[30:]], *tmp_path.iterdir()):
        in_utc, notes = cut_windows(given, "1D")
        assert list(in_utc.values()) == [16, 24, 24, 7] and "local_time" in notes
        local, notes = cut_windows(given, "1D", local_time=True)
        assert local == {"2024-03-09": 24, "2024-03-10": 23, "2024-03-11": 24}
        assert "UTC" not in notes
