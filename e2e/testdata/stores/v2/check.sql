SELECT * FROM sorted ORDER BY k;
INSERT INTO sorted VALUES (5, 'later');
SELECT k FROM sorted ORDER BY k DESC LIMIT 3;
SELECT * FROM spans ORDER BY i;
SELECT count(*) AS n, count(size) AS sized, sum(size * (day - DATE '2024-01-01') * length(store)) AS mixed FROM cells;
SELECT * FROM cells WHERE day = '2024-01-20' AND store = 'store 11' ORDER BY size LIMIT 4;
