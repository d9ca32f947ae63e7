"""psycopg 2 writes its parameters into the statement's text."""
import datetime as dt
import io
import uuid
from decimal import Decimal

import psycopg2
import psycopg2.extras


def same(got, want):
    assert got == want, f"got {got!r}, want {want!r}"


VALUES = {
    "BOOLEAN": False,
    "BIGINT": -(2**63) + 1,
    "DECIMAL(12,3)": Decimal("-12345.678"),
    "DOUBLE": float("inf"),
    "VARCHAR": "it's \\ ☃",
    "BLOB": b"\x00\xff'\\",
    "DATE": dt.date(2024, 2, 29),
    "TIME": dt.time(1, 2, 3, 4),
    "TIMESTAMP": dt.datetime(1969, 12, 31, 23, 59, 59, 5),
    "TIMESTAMPTZ": dt.datetime(2024, 7, 1, 12, tzinfo=dt.timezone(dt.timedelta(hours=2))),
    "INTERVAL": dt.timedelta(days=-2, seconds=5),
    "UUID": uuid.UUID(int=2**127 + 5),
    "INTEGER[]": [],
    "VARCHAR[]": ["a b", None, '{"}'],
}
row = tuple(VALUES.values())

psycopg2.extras.register_uuid()
conn = psycopg2.connect("")
cursor = conn.cursor()
cursor.execute("CREATE TABLE every (%s)" % ", ".join(f"c{i} {name}" for i, name in enumerate(VALUES)))
cursor.execute("INSERT INTO every VALUES %s", (row,))
conn.commit()
cursor.execute("SELECT * FROM every")
same(tuple(bytes(v) if isinstance(v, memoryview) else v for v in cursor.fetchone()), row)
same((cursor.description[2].precision, cursor.description[2].scale), (12, 3))

cursor.execute("CREATE TABLE t (n INTEGER, s VARCHAR)")
psycopg2.extras.execute_values(cursor, "INSERT INTO t VALUES %s", [(n, str(n)) for n in range(300)])
cursor.copy_from(io.StringIO("300|a\\|b\n301|-\n"), "t", sep="|", null="-", columns=("n", "s"))
conn.commit()
cursor.execute("DELETE FROM t")
same(cursor.rowcount, 302)
conn.rollback()

out = io.StringIO()
cursor.copy_expert("COPY (SELECT * FROM t WHERE n >= 300 ORDER BY n) TO STDOUT WITH CSV HEADER", out)
same(out.getvalue(), "n,s\n300,a|b\n301,\n")
with conn.cursor("streamed") as named:
    named.itersize = 100
    named.execute("SELECT n FROM t ORDER BY n")
    same([n for n, in named], list(range(302)))
conn.commit()

try:
    cursor.execute("SELECT nope FROM t")
    raise AssertionError("no error")
except psycopg2.errors.UndefinedColumn:
    same(conn.info.transaction_status, psycopg2.extensions.TRANSACTION_STATUS_INERROR)
print("passed")
