-- Written by release 42290ac. Never edit it: it stands for what users have stored.
CREATE SCHEMA ontolive_index;
CREATE TABLE ontolive_index.kinds (
    kind integer NOT NULL,
    subject text NOT NULL,
    object text NOT NULL,
    annotation text NOT NULL
);
CREATE TABLE ontolive_index.links_1 (
    number integer NOT NULL,
    kind integer NOT NULL,
    subject text NOT NULL COLLATE pg_catalog."C",
    object text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE ontolive_index.literals_1 (
    number integer NOT NULL,
    kind integer NOT NULL,
    subject text NOT NULL COLLATE pg_catalog."C",
    object text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE ontolive_index.names (
    number integer NOT NULL,
    iri text NOT NULL,
    is_class boolean NOT NULL
);
CREATE TABLE ontolive_index.state (
    format integer NOT NULL,
    generation integer NOT NULL
);
CREATE TABLE ontolive_index.types_1 (
    number integer NOT NULL,
    kind integer NOT NULL,
    subject text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE ontolive_index.uses (
    number integer NOT NULL,
    kind integer NOT NULL
);
INSERT INTO ontolive_index.kinds VALUES (1, 'iri', 'class', '');
INSERT INTO ontolive_index.kinds VALUES (2, 'iri', 'iri', '');
INSERT INTO ontolive_index.kinds VALUES (3, 'blank', 'tagged', 'en-gb');
INSERT INTO ontolive_index.kinds VALUES (4, 'blank', 'typed', 'http://www.w3.org/2001/XMLSchema#integer');
INSERT INTO ontolive_index.kinds VALUES (5, 'blank', 'typed', 'http://www.w3.org/2001/XMLSchema#decimal');
INSERT INTO ontolive_index.kinds VALUES (6, 'blank', 'typed', 'http://www.w3.org/2001/XMLSchema#boolean');
INSERT INTO ontolive_index.kinds VALUES (7, 'iri', 'blank', '');
INSERT INTO ontolive_index.kinds VALUES (8, 'iri', 'typed', 'http://www.w3.org/2001/XMLSchema#string');
INSERT INTO ontolive_index.kinds VALUES (9, 'iri', 'typed', 'http://www.w3.org/2001/XMLSchema#date');
INSERT INTO ontolive_index.kinds VALUES (10, 'iri', 'typed', 'http://e/kind');
INSERT INTO ontolive_index.links_1 VALUES (4, 2, 'http://e/a', 'http://e/b');
INSERT INTO ontolive_index.links_1 VALUES (4, 7, 'http://e/a', '62f1a2f43b12-0');
INSERT INTO ontolive_index.literals_1 VALUES (5, 4, '62f1a2f43b12-0', '01');
INSERT INTO ontolive_index.literals_1 VALUES (5, 6, '62f1a2f43b12-0', 'true');
INSERT INTO ontolive_index.literals_1 VALUES (5, 10, 'http://e/b', 'v');
INSERT INTO ontolive_index.literals_1 VALUES (5, 9, 'http://e/b', '2020-01-02');
INSERT INTO ontolive_index.literals_1 VALUES (5, 8, 'http://e/b', 'ü''😀');
INSERT INTO ontolive_index.literals_1 VALUES (5, 5, '62f1a2f43b12-0', '1.50');
INSERT INTO ontolive_index.literals_1 VALUES (5, 3, '62f1a2f43b12-0', 'x	y\');
INSERT INTO ontolive_index.names VALUES (1, 'http://e/Top', true);
INSERT INTO ontolive_index.names VALUES (2, 'http://e/A', true);
INSERT INTO ontolive_index.names VALUES (3, 'http://e/r', false);
INSERT INTO ontolive_index.names VALUES (4, 'http://e/p', false);
INSERT INTO ontolive_index.names VALUES (5, 'http://e/q', false);
INSERT INTO ontolive_index.state VALUES (1, 1);
INSERT INTO ontolive_index.types_1 VALUES (1, 1, 'http://e/b');
INSERT INTO ontolive_index.types_1 VALUES (2, 1, 'http://e/a');
INSERT INTO ontolive_index.uses VALUES (5, 5);
INSERT INTO ontolive_index.uses VALUES (2, 1);
INSERT INTO ontolive_index.uses VALUES (5, 8);
INSERT INTO ontolive_index.uses VALUES (1, 1);
INSERT INTO ontolive_index.uses VALUES (5, 4);
INSERT INTO ontolive_index.uses VALUES (4, 2);
INSERT INTO ontolive_index.uses VALUES (5, 10);
INSERT INTO ontolive_index.uses VALUES (5, 6);
INSERT INTO ontolive_index.uses VALUES (5, 3);
INSERT INTO ontolive_index.uses VALUES (5, 9);
INSERT INTO ontolive_index.uses VALUES (3, 2);
INSERT INTO ontolive_index.uses VALUES (4, 7);
ALTER TABLE ONLY ontolive_index.kinds
    ADD CONSTRAINT kinds_pkey PRIMARY KEY (kind);
ALTER TABLE ONLY ontolive_index.names
    ADD CONSTRAINT names_pkey PRIMARY KEY (iri, is_class);
ALTER TABLE ONLY ontolive_index.uses
    ADD CONSTRAINT uses_pkey PRIMARY KEY (number, kind);
CREATE UNIQUE INDEX links_1_number_subject_object_kind_idx ON ontolive_index.links_1 USING btree (number, subject, object, kind);
CREATE INDEX links_1_object_number_idx ON ontolive_index.links_1 USING btree (object, number);
CREATE INDEX literals_1_number_subject_idx ON ontolive_index.literals_1 USING btree (number, subject);
CREATE INDEX literals_1_object_idx ON ontolive_index.literals_1 USING hash (object);
CREATE UNIQUE INDEX types_1_number_kind_subject_idx ON ontolive_index.types_1 USING btree (number, kind, subject);
CREATE INDEX types_1_subject_number_idx ON ontolive_index.types_1 USING btree (subject, number);
