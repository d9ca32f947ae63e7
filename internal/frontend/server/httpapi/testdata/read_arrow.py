"""Reads every type from the server at the URL in the first argument, with pyarrow."""

import datetime as dt
import http.client
import sys
import urllib.request
import uuid
from decimal import Decimal

import pyarrow as pa


def post(sql):
    return urllib.request.urlopen(sys.argv[1] + "/v1/query?format=arrow", sql.encode())


def query(sql):
    table = pa.ipc.open_stream(post(sql)).read_all()
    table.validate(full=True)
    return table


ID = "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"
CASES = [
    ("true", pa.bool_(), True),
    ("(-128)::TINYINT", pa.int8(), -128),
    ("(-32768)::SMALLINT", pa.int16(), -32768),
    ("-7", pa.int32(), -7),
    ("9007199254740993", pa.int64(), 9007199254740993),
    ("255::UTINYINT", pa.uint8(), 255),
    ("65535::USMALLINT", pa.uint16(), 65535),
    ("4294967295::UINTEGER", pa.uint32(), 2**32 - 1),
    ("18446744073709551615::UBIGINT", pa.uint64(), 2**64 - 1),
    ("(-100000000000000000000000)::HUGEINT", pa.decimal128(38, 0), -Decimal(10**23)),
    ("-1.50", pa.decimal128(3, 2), Decimal("-1.50")),
    ("0.5::FLOAT", pa.float32(), 0.5),
    ("0.1::DOUBLE", pa.float64(), 0.1),
    ("DATE '1969-12-31'", pa.date32(), dt.date(1969, 12, 31)),
    ("TIME '23:59:59.000001'", pa.time64("us"), dt.time(23, 59, 59, 1)),
    ("TIMESTAMP '2026-01-31 12:00:00.5'", pa.timestamp("us"), dt.datetime(2026, 1, 31, 12, 0, 0, 500000)),
    ("TIMESTAMPTZ '2026-01-31 12:00:00+02'", pa.timestamp("us", "UTC"), dt.datetime(2026, 1, 31, 10, tzinfo=dt.timezone.utc)),
    ("INTERVAL '1 month -2 days 3 seconds'", pa.month_day_nano_interval(), pa.MonthDayNano([1, -2, 3 * 10**9])),
    (f"UUID '{ID}'", pa.uuid(), uuid.UUID(ID)),
    ("'é'", pa.string(), "é"),
    (r"'\x00\xff'::BLOB", pa.binary(), b"\x00\xff"),
    ("'10.0.0.0/8'::INET", pa.string(), "10.0.0.0/8"),
    ("""'{"a": [1]}'::JSON""", pa.json_(), '{"a":[1]}'),
    ("[[1, NULL], NULL, []]", pa.list_(pa.list_(pa.int32())), [[1, None], None, []]),
    ("[{'a': 'x', 'b': [2]}, NULL]", pa.list_(pa.struct([("a", pa.string()), ("b", pa.list_(pa.int32()))])), [{"a": "x", "b": [2]}, None]),
    ("{'a': NULL::DATE}", pa.struct([("a", pa.date32())]), {"a": None}),
    ("MAP {'k': 1, 'l': NULL}", pa.map_(pa.string(), pa.int32()), [("k", 1), ("l", None)]),
]

items = ", ".join(f"CASE WHEN range <> 1 THEN {sql} END" for sql, _, _ in CASES)
table = query(f"SELECT {items} FROM range(3) ORDER BY range")
for (sql, kind, value), column in zip(CASES, table.columns, strict=True):
    assert (column.type, column.to_pylist()) == (kind, [value, None, value]), (sql, column.type, column.to_pylist())
assert query(f"SELECT {items} FROM range(0)").schema == table.schema

post("CREATE TABLE t AS SELECT range AS n, 'v' || range % 7 AS s FROM range(200000)")
table = query("FROM t ORDER BY n")
assert table["n"].num_chunks > 1
assert table.to_pydict() == {"n": list(range(200000)), "s": [f"v{n % 7}" for n in range(200000)]}

FAILING = "FROM t UNION ALL SELECT (range || 'x')::BIGINT, '' FROM range(1)"
try:
    post(FAILING).read()
    sys.exit("the connection was not broken")
except http.client.IncompleteRead as cut:
    saved = cut.partial
for source in post(FAILING), saved:
    try:
        pa.ipc.open_stream(source).read_all()
        sys.exit("a result that was cut off looks whole")
    except (OSError, pa.ArrowException, http.client.IncompleteRead):
        pass
