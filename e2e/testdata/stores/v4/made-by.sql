-- How data/ was made: by these statements. Its extents are in format 3, with summaries.
CREATE TABLE t (k INTEGER, s VARCHAR) ORDER BY (k);
INSERT INTO t VALUES (1, 'a'), (2, NULL), (3, 'deleted');
DELETE FROM t WHERE k = 3;
INSERT INTO t VALUES (4, 'größe');
