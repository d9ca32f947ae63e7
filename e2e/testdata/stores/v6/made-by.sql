-- Marks, column IDs, partitions, a summary, a renamed table and a user. The build that ran these
-- statements had a cheapRewrite of 0, so that extents this small keep their marks.
CREATE TABLE draft (gone VARCHAR, id INTEGER, ts TIMESTAMP, host VARCHAR, millis SMALLINT) PARTITION BY (date_trunc('day', ts));
INSERT INTO draft SELECT 'dropped', i, TIMESTAMP '2026-03-01' + i * INTERVAL 7 MINUTE, 'web' || i % 3, i * i % 101 FROM range(400) t(i);
ALTER TABLE draft DROP COLUMN gone;
ALTER TABLE draft ALTER COLUMN millis TYPE INTEGER;
ALTER TABLE draft ADD COLUMN region VARCHAR DEFAULT 'unknown' NOT NULL;
ALTER TABLE draft ALTER COLUMN region SET DEFAULT 'north';
ALTER TABLE draft RENAME TO requests;
COMMENT ON COLUMN requests.ts IS 'In UTC';
CREATE PROJECTION by_millis ON requests (millis, id) ORDER BY (millis);
CREATE MATERIALIZED VIEW hourly AS
SELECT date_trunc('hour', ts) AS hour, count(*) AS n, sum(millis) AS millis, var_pop(millis) AS spread, approx_count_distinct(host) AS hosts FROM requests GROUP BY 1;
DELETE FROM requests WHERE id % 100 = 7;
UPDATE requests SET millis = 100000, region = DEFAULT WHERE id = 300;
CREATE USER reader PASSWORD 'only for this test';
GRANT SELECT ON hourly TO reader;
