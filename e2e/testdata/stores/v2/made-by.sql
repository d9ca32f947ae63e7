-- How data/ was made: by these statements. Then the row (9, 'appended') was added to
-- sorted with the request ID "first" and the position 7 in the stream "events".
CREATE TABLE sorted (k INTEGER, s VARCHAR) ORDER BY (s DESC NULLS FIRST, k) WITH (replicas = 1);
INSERT INTO sorted VALUES (1, 'a'), (2, NULL), (3, 'größe'), (4, 'deleted');
CREATE PROJECTION by_k ON sorted (k) ORDER BY (k DESC);
DELETE FROM sorted WHERE k = 4;
CREATE TABLE spans (i INTERVAL) ORDER BY AUTO;
INSERT INTO spans VALUES (INTERVAL 1 MONTH), (INTERVAL 36 HOUR), (NULL);
CREATE TABLE n (i INTEGER);
INSERT INTO n VALUES (0), (1), (2), (3), (4), (5);
CREATE TABLE m AS SELECT 6 * a.i + b.i AS i FROM n a, n b;
CREATE TABLE cells CLUSTER BY (day, store, size) AS
SELECT DATE '2024-01-01' + a.i AS day, 'store ' || CAST(b.i AS VARCHAR) AS store, nullif(c.i, 7) / 4.0 AS size
FROM m a, m b, m c WHERE (a.i * a.i + 3 * b.i * b.i * b.i + c.i * c.i * b.i + a.i * c.i) % 7 < 4;
DROP TABLE n;
DROP TABLE m;
