-- DuckDB writes types.parquet from this query.
SELECT true AS "boolean", (-128)::TINYINT AS tiny, 65535::USMALLINT AS usmall, 4294967295::UINTEGER AS uint,
  (-9223372036854775808)::BIGINT AS big, 18446744073709551615::UBIGINT AS ubig, 1.5::FLOAT AS "float", 'nan'::DOUBLE AS "double",
  -1.25::DECIMAL(4,2) AS small, 1234567890.12::DECIMAL(18,2) AS medium, -1234567890123456789012345678.9::DECIMAL(38,1) AS wide,
  DATE '1969-12-31' AS "date", TIME '23:59:59.25' AS "time", TIMESTAMP_MS '1969-12-31 23:59:59.999' AS millis,
  TIMESTAMP '2026-03-04 10:00:00.000001' AS micros, TIMESTAMP_NS '2026-03-04 10:00:00.000001' AS coarse,
  TIMESTAMP_NS '1969-12-31 23:59:59.999999999' AS nanos, TIMESTAMPTZ '2026-03-04 10:00:00+02' AS zoned,
  INTERVAL '14 months 2 days 3.004 seconds' AS "interval", 'é' AS "text", '\xFF\x00a'::BLOB AS blob,
  '00112233-4455-6677-8899-aabbccddeeff'::UUID AS uuid, 'b'::ENUM('a', 'b') AS "enum", '{"a":1}'::JSON AS json,
  [[1, NULL], [], NULL] AS list, {'a': [{'b': 'x"', 'c': DATE '2026-03-04'}, NULL], 'd': NULL::INTEGER} AS "struct",
  MAP {1: [0.5], 2: NULL} AS "map"
UNION ALL BY NAME SELECT false AS "boolean"
UNION ALL BY NAME SELECT []::INTEGER[][] AS list, MAP {}::MAP(INTEGER, DECIMAL(2,1)[]) AS "map"
