-- Catalog format 3, and JSON paths in extent format 3. After these statements: frontend compact.
CREATE TABLE kinds (
  id SMALLINT NOT NULL, i8 TINYINT, i128 HUGEINT, u8 UTINYINT, u16 USMALLINT, u32 UINTEGER, u64 UBIGINT, f REAL, clock TIME, instant TIMESTAMPTZ,
  u UUID, b BLOB, address INET BLOOM, l DOUBLE[], s STRUCT(a INTEGER, b VARCHAR[]), m MAP(VARCHAR, DECIMAL(38,2))
);
INSERT INTO kinds VALUES
  (1, -128, -170141183460469231731687303715884105728, 255, 65535, 4294967295, 18446744073709551615, 0.1, '23:59:59.5', '2026-03-08 23:30:00-04',
   'f50e8400-e29b-41d4-a716-446655440000', '\x00\x01\xFF', '10.1.2.3/8', [-1.5, NULL], {'a': -300, 'b': ['x', chr(1)]}, MAP {'k': 123456789012345678901234.56}),
  (2, 1, 2, 3, 4, 5, 6, 7, '00:00', '1900-01-01', '050e8400-e29b-41d4-a716-446655440000', '', '2001:db8::1', [], {'a': NULL, 'b': NULL}, MAP {});
INSERT INTO kinds (id) VALUES (3);
CREATE TABLE documents AS
SELECT i AS id, CASE i WHEN 7 THEN NULL WHEN 8 THEN '[1, 2]' ELSE format(
  '{{"n":{},"x":{},"ok":{},"at":"2026-01-01T00:{:02d}:00Z","user":{{"name":"u{}","tags":["a",{}]}},"mixed":{}{}}}',
  i, i / 4, i % 2 = 0, i % 60, i % 7, i % 3, if(i % 5 = 0, '"five"', if(i % 5 = 1, 'null', '1.50')), if(i % 400 = 0, ', "rare' || i || '": 1', '')) END::JSON AS doc
FROM range(1000) t(i);
