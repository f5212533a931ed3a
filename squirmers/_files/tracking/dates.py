"""Dates and times of day, as seconds."""

import re

import numpy as np
import pandas as pd

from squirmers._files.tables.cells import MISSING
from squirmers._files.tables.table import Table
from squirmers._util.arrays import Floats

_LOOKS_LIKE = re.compile(r".*\d:\d\d.*|\d{1,4}([-/.])\d\d?\1\d{2,4}")
_SPAN = r"(?:(\d+) days?,? )?(?:(\d+):)?([0-5]?\d):([0-5]\d(?:\.\d+)?)"
_CLOCK = re.compile(r"\d\d?:[\d:.,]+ ?(?:[AP]M)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([-/.])\d\d?[-/.](\d{1,4})(?:(,? +|T)(.*))?")
_NAMED_MONTH = re.compile(r"(?:\d\d?[ -][A-Za-z]{3,9}[ -]|[A-Za-z]{3,9} \d\d?,? )\d{4}\b.*")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d([-_T ]?)[0-2]\d[0-5]\d[0-5]\d(?:\.\d+)?")
_HALF_DAY = 43_200
_ADVICE = "give its form, as in time_format='%d/%m/%Y %H:%M:%S.%f'"


def holds_dates(table: Table, column: int) -> bool:
    """Tell whether a column holds dates or the readings of a clock."""
    cells = table.frame.get(column)
    if cells is None or cells.dtype.kind == "m":
        return False
    first = next((cell for cell in table.text(column, 1000) if not MISSING.fullmatch(cell)), "")
    return cells.dtype.kind == "M" or any(
        each.fullmatch(first) for each in (_LOOKS_LIKE, _NAMED_MONTH, _COMPACT)
    )


def seconds_of(table: Table, column: int, time_format: str | None) -> Floats:
    """Return the seconds since the earliest time in a column, with NaN where there is none."""
    if column in table.frame and table.frame[column].dtype.kind == "M":
        return _since_first(table.frame[column])
    codes, distinct = table.labels(column)
    has_days = bool(time_format and re.search("%[djcxs]", time_format))
    dates = table.column_of("date")
    if has_days and dates is not None and any(map(_CLOCK.fullmatch, distinct)):
        pairs = zip(table.text(dates), table.text(column), strict=True)
        codes, joined = pd.factorize(np.array([b and f"{a} {b}" for a, b in pairs], dtype=object))
        distinct = joined.tolist()
    texts = pd.Series(distinct, dtype=object)
    texts = texts[[not MISSING.fullmatch(text) for text in distinct]]
    seconds = np.full(len(distinct), np.nan)
    if texts.empty:
        return seconds[codes]
    is_span = time_format is None and not any(
        each.fullmatch(texts.iloc[0]) for each in (_DATE, _NAMED_MONTH, _COMPACT)
    )
    if time_format is None:
        texts = texts.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    forms = [time_format] if time_format else _forms_of(texts.iloc[0])
    readings = [_spans(texts)] if is_span else [_dates(texts, form) for form in forms]
    best, *others = sorted(readings, key=lambda each: int(np.isnan(each).sum()))

    def refuse(index: int, cause: str) -> ValueError:
        row = int(np.argmax(codes == texts.index[index]))
        return table.error(row, f"{distinct[codes[row]]!r} in {table.label(column)} {cause}")

    for index in np.flatnonzero(np.isnan(best)).tolist():
        raise refuse(index, f"is not a time in a known form; correct it, or {_ADVICE}")
    for other in (other for other in others if not np.isnan(other).any()):
        for index in np.flatnonzero(other != best).tolist():
            raise refuse(index, f"may have the day or the month first; {_ADVICE}")
    seconds[texts.index] = best
    found = seconds[codes]
    if is_span or (time_format and not has_days):
        return _with_days(table, column, found)
    return found


def _forms_of(text: str) -> list[str]:
    """Return the forms that a date may have. Fractions of a second may be added to each."""
    if _NAMED_MONTH.fullmatch(text):
        return ["mixed"]  # With the month in letters, no order of the parts is in doubt.
    if found := _COMPACT.fullmatch(text):
        return [f"%Y%m%d{found[1]}%H%M%S"]
    found = _DATE.fullmatch(text)
    if found is None or (len(found[1]) == 4 and found[2] != "."):
        return ["ISO8601"]
    mark, clock, year = found[2], found[5] or "", "%Y" if len(found[3]) == 4 else "%y"
    orders = (
        [["%Y", "%m", "%d"]] if len(found[1]) == 4 else [["%d", "%m", year], ["%m", "%d", year]]
    )
    if len(found[1]) < 4 and len(found[3]) < 4:
        orders.append(["%y", "%m", "%d"])
    is_twelve = clock.upper().endswith("M")
    parts = ["%I" if is_twelve else "%H", "%M", "%S"][: clock.count(":") + 1]
    rest = found[4] + ":".join(parts) + " %p" * is_twelve if clock else ""
    return [mark.join(order) + rest for order in orders]


def _dates(texts: "pd.Series[str]", form: str) -> Floats:
    def parsed(form: str) -> "pd.Series[pd.Timestamp]":
        return pd.to_datetime(texts, format=form, errors="coerce", utc=True).dt.as_unit("us")

    try:
        stamps = parsed(form)
    except (ValueError, TypeError) as error:
        raise ValueError(f"time_format is {form!r} ({error}); {_ADVICE}") from None
    # Whole seconds are often written without their fraction.
    other = form.replace(".%f", "") if "%f" in form else form.replace("%S", "%S.%f")
    return _since_first(stamps.fillna(parsed(other)) if stamps.isna().any() else stamps)


def _since_first(stamps: "pd.Series[pd.Timestamp]") -> Floats:
    if stamps.isna().all():
        return np.full(len(stamps), np.nan)
    return np.asarray((stamps - stamps.min()) / pd.Timedelta(seconds=1), dtype=np.float64)


def _spans(texts: "pd.Series[str]") -> Floats:
    """Read hours, minutes and seconds. Two parts are the last two only if there is a fraction."""
    parts = texts.str.extract(f"^{_SPAN}$").astype(float)
    if parts[1].isna().all() and not texts.str.contains(".", regex=False).any():
        return np.full(len(texts), np.nan)
    seconds = parts.fillna({0: 0.0, 1: 0.0}).to_numpy() @ np.array([86_400, 3600, 60, 1])
    return np.asarray(seconds - np.fmin.reduce(seconds)).round(9)


def _with_days(table: Table, column: int, seconds: Floats) -> Floats:
    """Add to the times of day a column of dates, without which they may not pass midnight."""
    dates = table.column_of("date")
    if dates is not None and dates != column and len(table.labels(dates)[1]) > 1:
        seconds = seconds + seconds_of(table, dates, None)
        return np.asarray(seconds - np.nanmin(seconds))
    distinct = np.unique(seconds[~np.isnan(seconds)])
    gaps = np.diff(distinct)
    if len(gaps) > 1 and gaps.max() > max(_HALF_DAY, 2 * gaps.min()) and distinct[-1] < 86_400:
        raise table.error(
            int(np.argmax(seconds == distinct[gaps.argmax()])),
            f"{table.label(column)} has a gap of over 12 hours, so it may pass midnight; "
            "add the date to it, or give the times in seconds",
        )
    return seconds
