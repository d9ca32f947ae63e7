SHOW TABLES;
DESCRIBE requests;
SELECT * FROM requests WHERE id IN (6, 7, 8, 300) ORDER BY id;
SELECT id FROM requests WHERE millis IN (49, 100000) ORDER BY id;
SELECT count(*) AS n, sum(id) AS ids FROM requests WHERE ts::DATE = '2026-03-02';
SELECT partition_key, sum(deleted_rows) AS marked FROM system.extents WHERE projection IS NULL GROUP BY 1 ORDER BY 1;
SELECT count(DISTINCT projection) AS projections FROM system.extents;
SELECT sum(n) AS n, sum(millis) AS millis, round(min(spread), 3) AS spread, min(hosts) AS hosts FROM hourly;
SHOW GRANTS;
