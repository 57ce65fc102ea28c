"""Turns arrays and data frames into the columns that Go reads, and back."""

import datetime
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._core import Fields, Floats

EPOCH = np.datetime64("1970-01-01", "s")
JULIAN_EPOCH = 2440587.5
DAY = np.timedelta64(86400, "s")


def named(table: Any) -> dict[str, Any] | None:
    """Return the columns of a data frame or a mapping, or None for an array.

    Names that are not all text give way to c1, c2 and so on.
    """
    if isinstance(table, pd.DataFrame):
        names, columns = list(table.columns), [values for _, values in table.items()]
    elif hasattr(table, "columns") or isinstance(table, Mapping) and not hasattr(table, "toarray"):
        names = list(getattr(table, "column_names", table.columns if hasattr(table, "columns") else table))
        columns = [table[name] for name in names]
    elif isinstance(table, np.ndarray) and table.dtype.names:
        names, columns = list(table.dtype.names), [table[name] for name in table.dtype.names]
    else:
        return None
    if not all(isinstance(name, str) for name in names):
        return numbered(columns)
    if len(set(names)) < len(names):
        raise ValueError(f'two columns are named "{next(name for name in names if names.count(name) > 1)}"')
    return dict(zip(names, columns, strict=True))


def numbered(columns: Any, prefix: str = "c") -> dict[str, Any]:
    """Name columns as those of a file without a header are."""
    return {f"{prefix}{j + 1}": values for j, values in enumerate(columns)}


def unmasked(values: Any) -> Any:
    """Put NaN in the masked places of an array."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def encode(table: Mapping[str, Any]) -> list[Fields]:
    return [column(name, values) for name, values in table.items()]


def column(name: str, values: Any) -> Fields:
    """Return numbers, dates as days since 1970, or the levels of a category and a code for each row."""
    if not isinstance(values, pd.Series | pd.Index | pd.Categorical | list | tuple):
        values = np.asarray(unmasked(values))
    if np.ndim(values) != 1:
        raise ValueError(f'column "{name}" has shape {np.shape(values)}, and a column needs one dimension')
    if isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    try:
        return {"name": name, **_convert(pd.Series(values))}
    except (TypeError, ValueError) as error:
        raise ValueError(f'column "{name}": {error}') from None


def _convert(series: Any) -> Fields:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _category(series)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind in "biuf":
        return {"values": series.to_numpy(np.float64, na_value=np.nan)}
    if series.dtype.kind == "m":
        return {"values": (series / DAY).to_numpy(np.float64, na_value=np.nan)}
    present = series.notna().to_numpy()
    known = series[present]
    kinds = {datetime.date} if series.dtype.kind == "M" else set(map(type, known))
    if kinds and all(issubclass(kind, str) for kind in kinds):
        return _category(series)
    values = np.full(len(series), np.nan)
    if all(issubclass(kind, numbers.Real | Decimal | np.bool_) for kind in kinds):
        values[present] = known.astype(float)
        return {"values": values}
    if all(issubclass(kind, datetime.date | np.datetime64) for kind in kinds):
        values[present] = (pd.to_datetime(known, utc=True).dt.tz_localize(None) - EPOCH) / DAY
    elif len(kinds) == 1 and hasattr(known.iloc[0], "calendar"):
        values[present] = _calendar_days(known.to_numpy())
    else:
        found = " and ".join(sorted(kind.__name__ for kind in kinds))
        raise TypeError(f"it holds {found}, and must be all real numbers, all dates or all text")
    return {"values": values, "date": True}


def _category(series: Any) -> Fields:
    codes, levels = pd.factorize(series)
    labels = [str(int(level)) if isinstance(level, float) and level.is_integer() else str(level) for level in levels]
    return {"values": np.where(codes < 0, np.nan, codes), "levels": labels}


def _calendar_days(dates: NDArray[Any]) -> Floats:
    """Read cftime's dates as the command does: each month of a model's calendar is stretched over the real one."""
    if dates[0].calendar not in ("noleap", "all_leap", "360_day"):
        return np.array([date.toordinal(fractional=True) - JULIAN_EPOCH for date in dates], float)
    months = np.array([12 * (date.year - 1970) + date.month - 1 for date in dates], "datetime64[M]")
    start, end = ((first - EPOCH) / DAY for first in (months, months + np.timedelta64(1, "M")))
    shares = [(d.day - 1 + (d.hour + (d.minute + d.second / 60) / 60) / 24) / d.daysinmonth for d in dates]
    return np.asarray(start + np.array(shares) * (end - start))


def decode(columns: list[Fields]) -> dict[str, NDArray[Any]]:
    return {c["name"]: _restore(c) for c in columns}


def _restore(column: Fields) -> NDArray[Any]:
    if column["text"] is not None:
        return np.array(column["text"], object)
    values: Floats = column["values"]
    return EPOCH + np.round(values * 86400e6).astype("timedelta64[us]") if column["date"] else values
