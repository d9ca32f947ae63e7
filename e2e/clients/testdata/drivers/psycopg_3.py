"""psycopg 3 binds parameters on the server, as text or in binary."""
import datetime as dt
import ipaddress
import threading
import uuid
from decimal import Decimal

import psycopg
from psycopg.types.json import Json, Jsonb


def same(got, want):
    assert got == want, f"got {got!r}, want {want!r}"


def raises(kind, action, *args):
    try:
        action(*args)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


VALUES = {
    "BOOLEAN": True,
    "TINYINT": -128,
    "UINTEGER": 2**32 - 1,
    "UBIGINT": 2**64 - 1,
    "HUGEINT": -(2**127),
    "DECIMAL(12,3)": Decimal("-12345.678"),
    "DOUBLE": 0.1,
    "VARCHAR": "it's \\ ☃",
    "BLOB": b"\x00\xff'\\",
    "DATE": dt.date(2024, 2, 29),
    "TIME": dt.time(1, 2, 3, 4),
    "TIMESTAMP": dt.datetime(1969, 12, 31, 23, 59, 59, 5),
    "TIMESTAMPTZ": dt.datetime(2024, 7, 1, 12, tzinfo=dt.timezone(dt.timedelta(hours=2))),
    "INTERVAL": dt.timedelta(days=-2, seconds=5),
    "UUID": uuid.UUID(int=2**127 + 5),
    "INET": ipaddress.ip_interface("10.1.2.3/8"),
    "INTEGER[]": [1, None, 3],
    "VARCHAR[]": ["a b", "", "NULL", None, '{"}'],
    "DECIMAL(5,2)[]": [Decimal("1.50"), Decimal("-100.25")],
    "JSON": Json({"a": [1, None]}),
    "STRUCT(a INTEGER, b VARCHAR[])": Json({"a": 1, "b": ["x"]}),
    "MAP(VARCHAR, DOUBLE)": Jsonb({"k": 1.5}),
    "INTEGER[][]": Json([[1], [2, 3]]),
}
row = tuple(VALUES.values())
want = tuple(getattr(value, "obj", value) for value in row)

conn = psycopg.connect(autocommit=True, options="-c TimeZone=Asia/Kolkata")
conn.execute("CREATE TABLE every (%s)" % ", ".join(f"c{i} {name}" for i, name in enumerate(VALUES)))
for mark in "%s", "%t", "%b":
    conn.execute("INSERT INTO every VALUES (%s)" % ", ".join([mark] * len(row)), row)
for options in "", "(FORMAT csv)", "(FORMAT binary)":
    with conn.cursor().copy(f"COPY (SELECT * FROM every LIMIT 1) TO STDOUT {options}") as copy:
        data = b"".join(copy)
    with conn.cursor().copy(f"COPY every FROM STDIN {options}") as copy:
        copy.write(data)
with conn.cursor().copy("COPY every FROM STDIN") as copy:
    copy.write_row(row)
for binary in False, True:
    same(conn.execute("SELECT * FROM every", binary=binary).fetchall(), [want] * 7)

# Without autocommit, everything is in a transaction. The sixth run of a text is prepared.
conn.execute("CREATE TABLE t (n INTEGER NOT NULL, s VARCHAR)")
conn.autocommit = False
cursor = conn.cursor()
cursor.executemany("INSERT INTO t VALUES (%s, %s)", [(n, str(n)) for n in range(3000)])
same(cursor.rowcount, 3000)
conn.commit()
for n in range(8):
    same(conn.execute("SELECT s FROM t WHERE n = %s AND n = ANY(%s)", (n, [n, -1])).fetchall(), [(str(n),)])
raises(psycopg.errors.NotNullViolation, cursor.executemany, "INSERT INTO t VALUES (%s, 'lost')", [(1,), (None,), (2,)])
raises(psycopg.errors.InFailedSqlTransaction, conn.execute, "SELECT 1")
conn.rollback()

with conn.cursor("streamed") as named:
    named.execute("SELECT n FROM t WHERE n >= %s ORDER BY n", (10,))
    same(named.fetchmany(2), [(10,), (11,)])
    same(conn.execute("SELECT count(*) FROM t").fetchone(), (3000,))
    same(sum(1 for _ in named), 2988)
with conn.cursor().copy("COPY (SELECT n, s FROM t ORDER BY n LIMIT 2) TO STDOUT (FORMAT binary)") as copy:
    copy.set_types(["int4", "text"])
    same(list(copy.rows()), [(0, "0"), (1, "1")])
conn.commit()

same(raises(psycopg.errors.UndefinedTable, conn.execute, "SELECT * FROM nowhere").diag.statement_position, "15")
conn.rollback()

ended = threading.Event()


def cancel():
    while not ended.wait(0.05):
        conn.cancel()


conn.autocommit = True
threading.Thread(target=cancel, daemon=True).start()
raises(psycopg.errors.QueryCanceled, conn.execute, "SELECT max(range % 7) FROM range(10000000000000)")
ended.set()
print("passed")
