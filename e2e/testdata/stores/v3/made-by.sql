-- How data/ was made: by these statements. It has commit records, and extents with labels.
SET GLOBAL default_replicas = 1;
CREATE TABLE t (k INTEGER, s VARCHAR) ORDER BY (k);
INSERT INTO t VALUES (1, 'a'), (2, NULL), (3, 'deleted');
DELETE FROM t WHERE k = 3;
INSERT INTO t VALUES (4, 'größe');
CREATE VIEW v AS SELECT count(*) AS n FROM t;
CREATE TABLE dropped AS SELECT 1 AS x;
DROP TABLE dropped;
