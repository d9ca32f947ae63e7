-- Queries on the nested logs of bench/peers/jsonlog. On the table of plain columns,
-- a path such as (doc->>'$.a.b'), with its cast, stands for the column a_b.

-- two-paths: failed requests by service
SELECT (doc->>'$.service.name') AS service, count(*) FROM events WHERE (doc->>'$.http.response.status')::INTEGER = 500 GROUP BY 1 ORDER BY 1;
-- levels: one path
SELECT (doc->>'$.level') AS level, count(*) FROM events GROUP BY 1 ORDER BY 1;
-- latency: a number by two keys
SELECT (doc->>'$.host.region') AS region, (doc->>'$.http.request.method') AS method, avg((doc->>'$.duration_ms')::DOUBLE), sum((doc->>'$.http.response.bytes')::BIGINT) FROM events GROUP BY 1, 2 ORDER BY 1, 2;
-- hourly: errors over time
SELECT date_trunc('hour', (doc->>'$.time')::TIMESTAMP) AS hour, count(*) FROM events WHERE (doc->>'$.level') = 'error' GROUP BY 1 ORDER BY 1;
-- window: ten minutes
SELECT (doc->>'$.host.name') AS host, count(*) AS n FROM events WHERE (doc->>'$.time')::TIMESTAMP BETWEEN '2026-03-01 00:30:00' AND '2026-03-01 00:40:00' GROUP BY 1 ORDER BY n DESC, host LIMIT 10;
-- users: distinct values
SELECT (doc->>'$.user.country') AS country, count(DISTINCT (doc->>'$.user.id')::BIGINT) FROM events GROUP BY 1 ORDER BY 1;
-- slowest: a top-k
SELECT (doc->>'$.duration_ms')::DOUBLE AS ms, (doc->>'$.trace.id') AS trace, (doc->>'$.http.request.path') AS path FROM events ORDER BY ms DESC, trace LIMIT 10;
-- search: a pattern in many different strings
SELECT (doc->>'$.http.request.path') AS path, count(*) AS n FROM events WHERE (doc->>'$.http.request.path') LIKE '/orders/%7' GROUP BY 1 ORDER BY n DESC, path LIMIT 10;
-- array: inside a value
SELECT (doc->'$.tags')->>0 AS tag, count(*) FROM events WHERE (doc->>'$.trace.sampled')::BOOLEAN GROUP BY 1 ORDER BY 1;
-- rare: one of thousands of keys
SELECT (doc->'$.flags')->>'experiment_1234' AS arm, count(*) FROM events GROUP BY 1 ORDER BY 1;
