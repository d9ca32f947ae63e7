SELECT * REPLACE (to_json(s) AS s) FROM kinds ORDER BY u;
SELECT id FROM kinds WHERE address = '2001:db8::1';
SELECT column_name FROM information_schema.columns WHERE is_nullable = 'NO';
SELECT md5(string_agg(doc, '' ORDER BY id)) AS whole, sum((doc->>'n')::INTEGER) AS n, sum((doc->>'x')::DOUBLE) AS x, count_if((doc->>'ok')::BOOLEAN) AS ok,
  max((doc->>'at')::TIMESTAMP) AS latest, count(DISTINCT doc->'user'->>'name') AS names, count(doc->>'mixed') AS mixed, count(doc->'rare400') AS rare FROM documents;
SELECT doc FROM documents WHERE id IN (7, 8, 400, 401) ORDER BY id;
