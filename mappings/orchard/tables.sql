-- For Trino: the Parquet files of the folder harvests, as one table.
CREATE SCHEMA IF NOT EXISTS files.orchard;
CREATE TABLE IF NOT EXISTS files.orchard.harvest (id bigint, plot integer, day date, kilograms decimal(6, 1))
WITH (format = 'PARQUET', external_location = 'local:///harvests');
