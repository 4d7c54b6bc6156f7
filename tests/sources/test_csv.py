"""CSV as people save it gives the answers of the clean file, or a message that names the cause."""

import gzip

import pytest

from ontolive import Engine, InvalidInput

CLEAN = """zip,name,price,day
01234,"Zoë, Ann",1234.5,2024-03-25
98765,Bo €,0.25,2023-11-02
"""
ROWS = [
    ('"01234"', '"Zoë, Ann"', '"1234.5"^^decimal', '"2024-03-25"^^date'),
    ('"98765"', '"Bo €"', '"0.25"^^decimal', '"2023-11-02"^^date'),
]
GERMAN = "zip;name;price;day\r\n01234;Zoë, Ann;1.234,50;25.03.2024\r\n98765;Bo €;0,25;02.11.2023\r\n"


def table(folder, content, columns="zip name price day", name="t.csv", **settings):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    pattern = " ".join(f"OPTIONAL {{ ?row <http://example.org/t#{name}> ?{name} }}" for name in columns.split())
    with Engine(data=[folder / name], **settings) as engine:
        rows = engine.query(f"SELECT ?{' ?'.join(columns.split())} {{ ?row a ?table {pattern} }}").terms()
        xsd = "<http://www.w3.org/2001/XMLSchema#"
        return sorted(tuple(str(term).replace(xsd, "").removesuffix(">") for term in row) for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        GERMAN.encode("cp1252"),
        "sep=;\r\n" + GERMAN,
        CLEAN.replace("\n9", "\n\n,,,\n9") + ",,,\n\n",
        "Prices of March,,,\nmade on,2024-04-01,,\n\n" + CLEAN,
        "Prices; all of them\n" + GERMAN.replace("\r\n", ";;\r\n"),
        CLEAN + CLEAN.partition("\n")[0],
        'zip, name, price, day\n01234, "Zoë, Ann", 1234.5, 2024-03-25\n98765 , Bo €, 0.25 , 2023-11-02',
        "zip\tname\tprice\tday\n01234\tZoë, Ann\t1,234.50\t3/25/2024\n98765\tBo €\t.25\t11/2/2023\n",
        CLEAN.replace("2024-03-25", "25 Mar 2024").replace("2023-11-02", "2 November 2023"),
    ],
)
def test_each_way_of_saving_gives_the_same_terms(tmp_path, content):
    assert table(tmp_path, content) == ROWS


def test_a_compressed_file_is_read(tmp_path):
    assert table(tmp_path, gzip.compress(CLEAN.encode()), name="t.csv.gz") == ROWS


@pytest.mark.parametrize(
    ("values", "terms"),
    [
        (["1", "NA", "-2"], ['"-2"^^integer', '"1"^^integer', "None"]),
        (["+4712345678", "12"], ['"+4712345678"', '"12"']),
        (["12345678901234567890123", "1"], ['"1"', '"12345678901234567890123"']),
        (["192.168.100.200"], ['"192.168.100.200"']),
        (["NA", "DE"], ['"DE"', '"NA"']),
        (["1.5e-3", "2"], ['"1.5E-3"^^double', '"2.0E0"^^double']),
        (["TRUE", "false"], ['"false"^^boolean', '"true"^^boolean']),
        (["2024-01-02T03:04:05+01:00"], ['"2024-01-02T02:04:05Z"^^dateTime']),
        (["12/31/2024 1:05 PM"], ['"2024-12-31T13:05:00"^^dateTime']),
    ],
)
def test_a_column_has_the_type_that_loses_nothing(tmp_path, values, terms):
    assert table(tmp_path, "n,v\n" + "".join(f"0,{value}\n" for value in values), "v") == [(term,) for term in terms]


def test_the_last_row_of_a_long_file_has_a_say(tmp_path, caplog):
    content = "n,v\n" + "1,01/02/2024\n" * 30_000 + "n,v\n" + "é,01/13/2024\n"
    assert set(table(tmp_path, content.encode("cp1252"), "n v")) == {
        ('"1"', '"2024-01-02"^^date'),
        ('"é"', '"2024-01-13"^^date'),
    }
    assert "Windows-1252" in caplog.text and "the column n is text, since 'é' is not a number" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("n,v\n1,01/02/2024\n", "column v, the date 01/02/2024 is ambiguous.*--csv-format"),
        ("n,v\n1,01/02/24\n", "01/02/24 has no century"),
        ('n,v\n1,"1,234"\n', "the number 1,234 is ambiguous"),
        ("n;v\n1;1.234\n", r"the number 1\.234 is ambiguous"),
        ("n,v\n1,2\n3,4\n5,6,7\n", "line 4: the header has 2 cells, and this row 3"),
        ('n,v\n1,"open\n2,b\n', "line 2: this is not valid CSV"),
        ("n,N\n1,2\n", "two columns are named N"),
        ("1,2\n3,4\n", "add a header"),
        ("", "empty"),
        (b"PK\x03\x04", "workbook"),
        ("n,v\n1,Москва\n".encode("cp1251"), "line 2.*save it as UTF-8"),
    ],
)
def test_what_cannot_be_read_in_just_one_way_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InvalidInput, match=rf"t\.csv.*{cause}"):
        table(tmp_path, content, "v")


def test_a_setting_or_another_column_settles_what_is_ambiguous(tmp_path):
    content = 'd,v\n01/02/2024,"1,234"\n'
    assert table(tmp_path, content, "d v", csv_formats=["day-first", "decimal-comma"]) == [
        ('"2024-02-01"^^date', '"1.234"^^decimal')
    ]
    content = 'd,v,e,w\n01/02/2024,"1,234",12/31/2024,0.5\n'
    assert table(tmp_path, content, "d v") == [('"2024-01-02"^^date', '"1234"^^integer')]
