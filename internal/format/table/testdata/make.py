#!/usr/bin/env python3
"""Writes types.parquet, which has a column of each type, with pyarrow."""

import struct
from datetime import date, time
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

columns = {
    "half": pa.array(np.array([1.5, -6e-8, 65504], "float16")),
    "single": pa.array([0.1, None, 3], pa.float32()),
    "big": pa.array([2**53 + 1, None, -1], pa.int64()),
    "code": pa.array(["12", "7", None]),
    "price": pa.array([Decimal("12345678901234567890.12"), Decimal("-0.50"), None], pa.decimal128(25, 2)),
    "ok": pa.array([True, False, None]),
    "day": pa.array([date(2021, 3, 4), None, date(1900, 1, 1)]),
    "time": pa.array([time(6), None, time(18)], pa.time64("us")),
    "at": pa.array([1614837600_123456789, None, -1], pa.timestamp("ns")),
    "tags": pa.array([["a", None], [], None]),
    "cube": pa.array([[[1, 2], [], None, [3]], [[]], []]),
    "mean": pa.array([{"depth": 2.5, "by": "x"}, None, {"depth": None, "by": "y"}]),
    "notes": pa.array([[("k", 1)], [], None], pa.map_(pa.string(), pa.int32())),
    "geometry": pa.array([struct.pack("<BIdd", 1, 1, 7.5, 46), None, struct.pack(">BIdd", 0, 1, -3, 40.25)]),
}
pq.write_table(pa.table(columns), Path(__file__).with_name("types.parquet"), store_schema=False, write_statistics=False)
