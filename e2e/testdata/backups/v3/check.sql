SELECT * FROM notes WHERE note LIKE '%parcel%';
SELECT * FROM notes ORDER BY id;
