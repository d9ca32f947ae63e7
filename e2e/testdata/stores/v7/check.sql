SELECT count(*) AS n, sum(line) AS lines, sum(amount) AS amount, sum(received - shipped) AS days, sum(visitor) AS visitors, count(DISTINCT agent) AS agents, max(url) AS url, min(request) AS request FROM related;
SELECT * FROM related WHERE id IN (-1, 4321, 16999) ORDER BY id;
SELECT id FROM lines WHERE line ILIKE '%segfault%' OR line LIKE '%Straße%' OR line LIKE '%c4ca4238a0b9%' ORDER BY id;
SELECT name FROM system.columns WHERE ngram;
SELECT count(*) AS n, sum(n) AS total FROM days;
SELECT n FROM days WHERE day = DATE '2026-03-03' ORDER BY n;
SELECT day FROM days WHERE n = 51;
