// node-postgres declares no types, and sends every value but a Buffer as text.
import assert from "node:assert/strict";
import pg from "pg";

const pool = new pg.Pool({ max: 4 });
await pool.query(`CREATE TABLE t (
  n INTEGER, big BIGINT, price DECIMAL(9,2), ratio DOUBLE, flag BOOLEAN, note VARCHAR, raw BLOB,
  seen TIMESTAMPTZ, day DATE, tags VARCHAR[], doc JSON, place STRUCT(x INTEGER, y INTEGER))`);
const row = {
  n: 1, big: "9007199254740993", price: "-0.50", ratio: NaN, flag: true, note: "it's ☃", raw: Buffer.from([0, 255]),
  seen: new Date("2024-07-01T12:00:00.123Z"), day: new Date("2024-02-29"), tags: ["a b", null, '"'], doc: { a: [1] }, place: { x: 1, y: 2 },
};
const values = Object.values(row);
const inserted = await pool.query(`INSERT INTO t VALUES (${values.map((_, i) => "$" + (i + 1))})`, values);
assert.deepEqual([inserted.command, inserted.rowCount], ["INSERT", 1]);

const found = await Promise.all(Array.from({ length: 12 }, () =>
  pool.query({ name: "find", text: "SELECT * FROM t WHERE n = ANY($1) AND seen > $2 AND price < $3 LIMIT $4", values: [[1, 2], new Date(0), -0.499, 5] })));
for (const result of found) assert.deepEqual(result.rows, [row]);

// With rows, a portal is read that many at a time.
const paged = await pool.query({ text: "SELECT range::integer AS n FROM range($1) ORDER BY n", values: [2500], rows: 1000 });
assert.deepEqual(paged.rows.map((r) => r.n), [...Array(2500).keys()]);

assert.deepEqual((await pool.query("SELECT 1 AS a; SELECT 'x' AS b")).map((r) => r.rows), [[{ a: 1 }], [{ b: "x" }]]);
await assert.rejects(pool.query("SELECT nope FROM t WHERE n = $1", [1]), { code: "42703", position: "8" });
await pool.end();
console.log("passed");
