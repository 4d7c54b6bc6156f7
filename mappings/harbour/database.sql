-- The traffic register of an imaginary archipelago. Every port, company and vessel is made up.

CREATE TABLE port (
    code    text PRIMARY KEY,
    name    text NOT NULL,
    depth_m numeric(3, 1) NOT NULL
);

CREATE TABLE company (
    id       integer PRIMARY KEY,
    name     text NOT NULL,
    -- The company that holds its shares, if one does.
    owner_id integer REFERENCES company
);

CREATE TABLE vessel (
    id         integer PRIMARY KEY,
    name       text NOT NULL,
    kind       text NOT NULL CHECK (kind IN ('tanker', 'container', 'bulk', 'ferry', 'tug', 'yacht')),
    built      integer NOT NULL,
    length_m   numeric(4, 1) NOT NULL,
    home_port  text NOT NULL REFERENCES port,
    -- NULL where the register does not know who operates the vessel.
    company_id integer REFERENCES company
);

CREATE TABLE voyage (
    id          integer PRIMARY KEY,
    vessel_id   integer NOT NULL REFERENCES vessel,
    origin      text NOT NULL REFERENCES port,
    destination text NOT NULL REFERENCES port,
    departed    date NOT NULL
);

CREATE TABLE consignment (
    id        integer PRIMARY KEY,
    voyage_id integer NOT NULL REFERENCES voyage,
    goods     text NOT NULL,
    tonnes    integer NOT NULL,
    hazardous boolean NOT NULL
);

INSERT INTO port VALUES
    ('GUL', 'Gullwick', 16.5),
    ('SKE', 'Skerrymouth', 12.0),
    ('TER', 'Tern Haven', 8.5),
    ('OST', 'Østerkelp', 14.0),
    ('FOG', 'Fogg''s Landing', 6.0);

INSERT INTO company VALUES
    (1, 'Gullwick Deep Sea', NULL),
    (2, 'Five Isles Ferries', 3),
    (3, 'Kelp & Cable Towage', 4),
    (4, 'Østerkelp Freight', 1);

INSERT INTO vessel VALUES
    (1, 'Amber Tide', 'tanker', 2011, 183.0, 'GUL', 1),
    (2, 'Black Guillemot', 'tanker', 1998, 144.5, 'OST', NULL),
    (3, 'Cormorant Star', 'container', 2019, 210.0, 'GUL', 1),
    (4, 'Dunlin Express', 'container', 2015, 168.2, 'SKE', 4),
    (5, 'Eider Bay', 'bulk', 2004, 190.0, 'OST', 4),
    (6, 'Fulmar Grain', 'bulk', 1995, 121.4, 'SKE', NULL),
    (7, 'Island Hopper', 'ferry', 2021, 64.0, 'TER', 2),
    (8, 'Morning Puffin', 'ferry', 2008, 88.5, 'GUL', 2),
    (9, 'Old Reliable', 'ferry', 1987, 42.0, 'FOG', NULL),
    (10, 'Little Shove', 'tug', 2016, 28.0, 'GUL', 3),
    (11, 'Stubborn Limpet', 'tug', 2002, 31.5, 'SKE', 3),
    (12, 'Idle Breeze', 'yacht', 2018, 14.2, 'TER', NULL);

INSERT INTO voyage VALUES
    (101, 1, 'GUL', 'OST', '2025-03-03'),
    (102, 3, 'GUL', 'SKE', '2025-03-04'),
    (103, 4, 'SKE', 'OST', '2025-03-06'),
    (104, 5, 'OST', 'GUL', '2025-03-07'),
    (105, 7, 'TER', 'FOG', '2025-03-07'),
    (106, 8, 'GUL', 'TER', '2025-03-08'),
    (107, 2, 'OST', 'SKE', '2025-03-10'),
    (108, 6, 'SKE', 'GUL', '2025-03-11'),
    (109, 9, 'FOG', 'TER', '2025-03-11'),
    (110, 3, 'SKE', 'GUL', '2025-03-14');

INSERT INTO consignment VALUES
    (1, 101, 'diesel', 31000, true),
    (2, 102, 'machine parts', 4200, false),
    (3, 102, 'batteries', 650, true),
    (4, 103, 'furniture', 1800, false),
    (5, 104, 'iron ore', 42000, false),
    (6, 107, 'heating oil', 12500, true),
    (7, 108, 'barley', 9800, false),
    (8, 110, 'frozen fish', 5100, false);

ANALYZE;
