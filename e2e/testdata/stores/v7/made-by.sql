-- The codecs of extent format 4, n-gram filters, and a tree of manifests. The build that ran these
-- statements had a DefaultShape of {4, 3, 2, 6}, so that a few extents make a deep tree.
CREATE TABLE related AS SELECT i AS id, i % 5 + 1 AS line, quantity, quantity * (900 + noise % 1000) AS amount,
	DATE '2020-01-01' + CAST(day AS INTEGER) AS shipped,
	CASE WHEN noise % 17 > 0 THEN DATE '2020-01-01' + CAST(day + noise % 30 AS INTEGER) END AS received,
	'https://shop.example.com/a/rather/long/path/' || visit * 7919 AS url,
	CASE WHEN visit % 3 > 0 THEN visit * visit * 1009 END AS visitor,
	'agent ' || visit % 211 AS agent, left(md5(CAST(i AS VARCHAR)), 8) AS request
	FROM (SELECT i, i * i % 100003 % 50 + 1 AS quantity, i * i % 99991 % 2000 AS day, i * i % 70001 AS noise, i * i % 65537 % 900 AS visit
		FROM range(17000) r(i)) s;
ALTER TABLE related DROP COLUMN quantity;
INSERT INTO related (id, url) VALUES (-1, 'staged');
CREATE TABLE lines (id INTEGER, line VARCHAR);
INSERT INTO lines SELECT i, 'request ' || left(md5(CAST(i AS VARCHAR)), 12) || if(i = 77, ' für Straße had a Segfault', ' was served') FROM range(300) r(i);
ALTER TABLE lines ALTER line SET NGRAM;
CREATE TABLE days (day DATE, n INTEGER) PARTITION BY (day);
INSERT INTO days SELECT DATE '2026-03-01' + CAST(i % 12 AS INTEGER), i FROM range(120) r(i);
CREATE PROJECTION by_n ON days (n, day) ORDER BY (n);
DELETE FROM days WHERE n = 50;
