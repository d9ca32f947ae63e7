-- Eighteen queries whose work does not shrink at the scan, on the table that bench/peers/weblog makes up.
-- One statement a line, after the comment that names it. Every result is small, and has a total order.

-- each-row: a group for each row, by two integers
SELECT session_id, latency_us, count(*), sum(response_bytes) FROM logs GROUP BY session_id, latency_us ORDER BY 4 DESC, 1, 2 LIMIT 10;
-- each-text: a group for each row, by short text, with every group looked at
SELECT n, count(*), sum(bytes), min(request_id) FROM (SELECT request_id, count(*) AS n, max(response_bytes) AS bytes FROM logs GROUP BY request_id) AS g GROUP BY n ORDER BY n;
-- long-keys: many groups, by long text
SELECT url, referrer, user_agent, count(*), avg(latency_us) FROM logs GROUP BY url, referrer, user_agent ORDER BY 4 DESC, 1, 2, 3 LIMIT 10;
-- distinct: distinct counts of the whole table
SELECT count(DISTINCT request_id), count(DISTINCT session_id), count(DISTINCT url) FROM logs;
-- distinct-few: several distinct counts in each of a few groups
SELECT country, count(DISTINCT user_id), count(DISTINCT client_ip), count(DISTINCT latency_us), count(*) FROM logs GROUP BY country ORDER BY 1;
-- distinct-many: a distinct count in each of many groups
SELECT url, count(DISTINCT session_id), sum(response_bytes) FROM logs GROUP BY url ORDER BY 2 DESC, 1 LIMIT 10;
-- median-few: exact medians of a few large groups
SELECT service, median(latency_us), median(response_bytes) FROM logs GROUP BY service ORDER BY 1;
-- median-many: an exact median of each of many small groups
SELECT count(*), sum(m), max(m) FROM (SELECT session_id, median(latency_us) AS m FROM logs GROUP BY session_id) AS g;
-- window-many: a number and a neighbour within many small partitions
SELECT least(n, 10) AS step, count(*), sum(latency_us - previous) FROM (SELECT latency_us, row_number() OVER (PARTITION BY session_id ORDER BY ts, request_id) AS n, lag(latency_us) OVER (PARTITION BY session_id ORDER BY ts, request_id) AS previous FROM logs) AS w GROUP BY step ORDER BY 1;
-- window-text: ranks within skewed partitions, by text
SELECT r, count(*), sum(latency_us) FROM (SELECT latency_us, rank() OVER (PARTITION BY url ORDER BY latency_us DESC) AS r FROM logs) AS w WHERE r <= 3 GROUP BY r ORDER BY 1;
-- window-one: a running sum over one partition of all rows
SELECT max(total), sum(total % 1000) FROM (SELECT sum(response_bytes) OVER (ORDER BY latency_us, request_id ROWS UNBOUNDED PRECEDING) AS total FROM logs) AS w;
-- join-integer: two large sides, by integers
SELECT a.device, count(*), sum(a.response_bytes - b.request_bytes) FROM logs AS a JOIN logs AS b ON a.session_id = b.session_id AND a.latency_us = b.latency_us GROUP BY a.device ORDER BY 1;
-- join-text: two large sides, by text, with text carried along
SELECT a.status, count(*), sum(length(b.url)), max(b.client_ip) FROM logs AS a JOIN logs AS b ON a.request_id = b.request_id WHERE a.latency_us >= b.upstream_us GROUP BY a.status ORDER BY 1;
-- sort-integer: the middle of a sort by integers
SELECT latency_us, response_bytes, session_id FROM logs ORDER BY latency_us, response_bytes, session_id LIMIT 10 OFFSET 1000000;
-- sort-text: the middle of a sort by long text
SELECT url, request_id, status FROM logs ORDER BY url, request_id, status LIMIT 10 OFFSET 1000000;
-- except: the rows of one large set that another lacks
SELECT count(*), sum(length(url)) FROM (SELECT session_id, url FROM logs WHERE status = 200 EXCEPT SELECT session_id, url FROM logs WHERE cache_status = 'HIT') AS s;
-- union: the distinct rows of two large sets
SELECT count(*), sum(micros) FROM (SELECT session_id, latency_us AS micros FROM logs UNION SELECT session_id, upstream_us FROM logs) AS s;
-- cube: eight grouping sets, most of them large
SELECT count(*), sum(n * n), max(bytes) FROM (SELECT client_ip, route, status, count(*) AS n, sum(response_bytes) AS bytes FROM logs GROUP BY CUBE (client_ip, route, status)) AS g;
