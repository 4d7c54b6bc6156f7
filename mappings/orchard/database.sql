-- The register of an orchard, in PostgreSQL. Its harvests are in Parquet files.
CREATE TABLE plot (id integer PRIMARY KEY, name text NOT NULL, crop text NOT NULL);
INSERT INTO plot VALUES (1, 'Mill Slope', 'apple'), (2, 'Long Acre', 'pear'), (3, 'Brookside', 'plum');
