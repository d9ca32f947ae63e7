-- How data/ was made: by these statements. The DELETE seals the first extent.
CREATE TABLE sealed (b BOOLEAN, i INTEGER BLOOM, n BIGINT CODEC delta, d DECIMAL(38,2), f DOUBLE, day DATE, ts TIMESTAMP, s VARCHAR BLOOM);
INSERT INTO sealed VALUES
  (true, 1, -9223372036854775807, 123456789012345678901234567890123456.78, 0.5, '2026-01-31', '2026-01-31 12:00:00.000001', 'text that is longer than the forty-eight bytes which a footer keeps'),
  (false, 700, 2, -0.01, 'nan', '0001-01-01', '1969-12-31 23:59:59', 'größe'),
  (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (true, 4, 4, 4, 4, '2000-01-01', '2000-01-01', 'deleted');
DELETE FROM sealed WHERE i = 4;
ALTER TABLE sealed ADD COLUMN later INTEGER;
INSERT INTO sealed (i, s, later) VALUES (5, '', 9);
CREATE TABLE "Empty.one" (x VARCHAR);
CREATE TABLE dropped AS SELECT 1 AS x;
DROP TABLE dropped;
CREATE VIEW positive (n) AS SELECT i FROM sealed WHERE i > 0;
CREATE CATEGORY size (name VARCHAR, least INTEGER) AS VALUES ('small', 0), ('large', 100);
