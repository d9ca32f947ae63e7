SELECT * FROM sealed ORDER BY i;
SELECT i FROM sealed WHERE s = 'größe' AND i = 700;
SELECT count(*) AS n FROM "empty.ONE";
INSERT INTO sealed (i) VALUES (6);
SELECT count(*) AS n, sum(i) AS total FROM sealed;
SELECT name, count(*) AS n FROM positive GROUP BY CATEGORY(n TO size.name ROUND DOWN) AS name ORDER BY name;
