-- Fifteen questions about a week of web requests, the table that bench/peers/weblog makes up.
-- One statement a line, after the comment that names it. Every result has a total order.

-- statuses: requests and bytes by status
SELECT status, count(*), sum(response_bytes) FROM logs GROUP BY status ORDER BY 1;
-- hourly: traffic, errors and latency over time
SELECT date_trunc('hour', ts) AS h, count(*), sum(CASE WHEN status >= 500 THEN 1 ELSE 0 END), avg(latency_us) FROM logs GROUP BY h ORDER BY 1;
-- outage: what failed in one afternoon
SELECT service, error_message, count(*) FROM logs WHERE ts >= TIMESTAMP '2025-03-06 13:00:00' AND ts < TIMESTAMP '2025-03-06 17:00:00' AND status >= 500 GROUP BY service, error_message ORDER BY 3 DESC, 1, 2;
-- pages: the most requested URLs
SELECT url, count(*) FROM logs GROUP BY url ORDER BY 2 DESC, 1 LIMIT 20;
-- missing: broken links, and where they are
SELECT url, referrer, count(*) FROM logs WHERE status = 404 AND referrer <> '-' GROUP BY url, referrer ORDER BY 3 DESC, 1, 2 LIMIT 20;
-- grep: a word anywhere in the URL
SELECT count(*), sum(response_bytes) FROM logs WHERE url LIKE '%headphones%';
-- sources: the other sites that send visitors
SELECT substring(referrer, 9, position('/' IN substring(referrer, 9)) - 1) AS site, count(*) FROM logs WHERE referrer LIKE 'https://%' AND referrer NOT LIKE '%.example.com/%' GROUP BY site ORDER BY 2 DESC, 1;
-- crawlers: robots, by a search that ignores case
SELECT user_agent, count(*), sum(response_bytes) FROM logs WHERE user_agent ILIKE '%bot%' GROUP BY user_agent ORDER BY 2 DESC, 1 LIMIT 10;
-- daily: distinct users each day
SELECT CAST(ts AS DATE) AS d, count(DISTINCT user_id), count(*) FROM logs GROUP BY d ORDER BY 1;
-- clients: the addresses that take the most bytes
SELECT client_ip, sum(response_bytes), count(*) FROM logs GROUP BY client_ip ORDER BY 2 DESC, 1 LIMIT 10;
-- history: one user's latest requests
SELECT ts, request_id, method, url, status, latency_us FROM logs WHERE user_id = 35046030 ORDER BY ts DESC, request_id LIMIT 50;
-- request: every column of one request
SELECT * FROM logs WHERE request_id = 'aae8f572565ee4e4' ORDER BY ts;
-- slowest: the slowest requests
SELECT ts, request_id, url, server, latency_us FROM logs ORDER BY latency_us DESC, request_id LIMIT 20;
-- routes: latency and cache hits of each endpoint, for people
SELECT method, route, count(*), avg(latency_us), max(latency_us), sum(CASE WHEN latency_us > 250000 THEN 1 ELSE 0 END), sum(CASE WHEN cache_status = 'HIT' THEN 1 ELSE 0 END) FROM logs WHERE NOT is_bot GROUP BY method, route ORDER BY 1, 2;
-- sessions: the length of visits, by country and device
SELECT country, device, count(*), avg(requests), max(requests) FROM (SELECT session_id, country, device, count(*) AS requests FROM logs GROUP BY session_id, country, device) AS s GROUP BY country, device ORDER BY 3 DESC, 1, 2 LIMIT 20;
