"""Browses with SQLAlchemy, and reads and writes with pandas. libpq finds the server by PGHOST and PGPORT."""

import pandas
import sqlalchemy


def check(got, want):
    assert got == want, f"{got!r} is not {want!r}"


engine = sqlalchemy.create_engine("postgresql+psycopg2://")
inspector = sqlalchemy.inspect(engine)
check(inspector.default_schema_name, "public")
check(sorted(inspector.get_table_names()), ["orderXlines", "order_lines"])
check(inspector.get_view_names(), ["cheap"])
check(inspector.get_view_definition("cheap"), "SELECT id, item FROM order_lines WHERE price < 2;")
check([inspector.has_table(name) for name in ("order_lines", "missing")], [True, False])

metadata = sqlalchemy.MetaData()
metadata.reflect(engine, views=True)
lines = metadata.tables["order_lines"]
check([c.type.compile(engine.dialect) for c in lines.columns], ["INTEGER", "TEXT", "NUMERIC(9, 2)", "TIMESTAMP WITH TIME ZONE", "TEXT[]"])
check([c.name for c in lines.columns if not c.nullable], ["id"])
check((lines.comment, lines.c.price.comment, str(lines.c.item.server_default.arg)), ("What was sold", "In euros", "'tea'"))
check((list(lines.primary_key), lines.indexes, lines.foreign_keys), ([], set(), set()))
with engine.connect() as connection:
    counted = sqlalchemy.select(lines.c.item, sqlalchemy.func.count()).where(lines.c.price > 2).group_by(lines.c.item)
    check([tuple(row) for row in connection.execute(counted)], [("tea", 2)])

read = pandas.read_sql_table("order_lines", engine, schema="public").sort_values("id")
check(list(read.price), [2.5, 1.25, 2.75])
check(list(read.tags), [["hot"], [], None])
check(read.sold.iloc[0], pandas.Timestamp("2024-05-01 10:00:10Z"))

frame = pandas.DataFrame({
    "n": [1, 2],
    "x": [0.1, None],
    "Odd name": ["it's", "100% \\ sure"],
    "ok": [True, False],
    "at": pandas.to_datetime(["2024-01-02 03:04:05.678", None]),
})


def write(rows, **options):
    rows.to_sql("frames", engine, index=False, **options)
    return pandas.read_sql_table("frames", engine).sort_values("n", ignore_index=True)


frame.to_sql("indexed", engine)
pandas.testing.assert_frame_equal(pandas.read_sql_table("indexed", engine, index_col="index").sort_index().rename_axis(None), frame)
pandas.testing.assert_frame_equal(write(frame), frame)
check(list(write(frame, if_exists="append", method="multi").n), [1, 1, 2, 2])
check(write(frame[["n"]], if_exists="replace", schema="public").to_dict("list"), {"n": [1, 2]})
