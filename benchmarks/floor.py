"""The floor: SQL written for each query by someone who knows the schema and what the ontology comes to."""

import psycopg

_DEPARTMENT = "concat('http://www.Department', {0}.depid, '.University', {0}.uniid, '.edu')"
_STUDENT = "CASE {0} WHEN 0 THEN 'UndergraduateStudent' ELSE 'GraduateStudent' END"
_TEACHER = "(ARRAY['Lecturer', 'AssistantProfessor', 'AssociateProfessor', 'FullProfessor'])[{0} + 1]"
_COURSE = "CASE {0} WHEN 0 THEN 'Course' ELSE 'GraduateCourse' END"


def _iri(table, kind, number):
    return f"concat('http://www.Department', {table}.depid, '.University', {table}.uniid, '.edu/', {kind}, {number})"


_STUDENTS = _iri("s", _STUDENT.format("s.stype"), "s.id")
_TEACHERS = _iri("t", _TEACHER.format("t.ttype"), "t.id")
_TAKERS = _iri("k", _STUDENT.format("k.coursetype"), "k.studid")
_TAKEN = _iri("k", _COURSE.format("k.coursetype"), "k.courseid")
_TAKES = "(SELECT DISTINCT depid, uniid, studid, coursetype, courseid FROM takescourses WHERE {}) k"
_FIRST_COURSE = _TAKES.format("depid = 0 AND uniid = 0 AND coursetype = 1 AND courseid = 0")
_ITS_COURSE = "(c.depid, c.uniid, c.ctype, c.id) = (k.depid, k.uniid, k.coursetype, k.courseid)"

LUBM = {
    "q01": f"SELECT {_TAKERS} FROM {_FIRST_COURSE}",
    "q02": f"""SELECT {_STUDENTS}, concat('http://www.University', uniid, '.edu'), {_DEPARTMENT.format("s")}
        FROM students s WHERE stype = 1 AND degreeuniid = uniid""",
    "q03": f"""SELECT DISTINCT {_iri("p", "'AssistantProfessor0/Publication'", "publicationid")}
        FROM publications p WHERE (depid, uniid, authortype, authorid) = (0, 0, 1, 0)""",
    "q04": f"SELECT {_TEACHERS}, name, email, phone FROM teachers t WHERE depid = 0 AND uniid = 0 AND ttype > 0",
    "q05": f"""SELECT {_STUDENTS} FROM students s WHERE depid = 0 AND uniid = 0
        UNION ALL SELECT {_TEACHERS} FROM teachers t WHERE depid = 0 AND uniid = 0""",
    "q06": f"SELECT {_STUDENTS} FROM students s",
    "q07": f"""SELECT DISTINCT {_TAKERS}, {_TAKEN} FROM takescourses k JOIN courses c ON {_ITS_COURSE}
        WHERE (c.depid, c.uniid, c.teachertype, c.teacherid) = (0, 0, 2, 0)""",
    "q08": f"SELECT {_STUDENTS}, {_DEPARTMENT.format('s')}, email FROM students s WHERE uniid = 0",
    "q09": f"""SELECT DISTINCT {_STUDENTS}, {_iri("s", _TEACHER.format("advisortype"), "advisorid")}, {_TAKEN}
        FROM students s
        JOIN courses c ON (c.depid, c.uniid, teachertype, teacherid, ctype) = (s.depid, s.uniid, advisortype,
        advisorid, stype)
        JOIN takescourses k ON {_ITS_COURSE} AND k.studid = s.id WHERE advisortype > 0""",
    "q10": f"SELECT {_TAKERS} FROM {_FIRST_COURSE}",
    "q11": f"""SELECT {_iri("g", "'ResearchGroup'", "id")} FROM researchgroups g WHERE uniid = 0""",
    "q12": f"""SELECT {_iri("h", _TEACHER.format("proftype"), "profid")}, {_DEPARTMENT.format("h")}
        FROM heads h WHERE uniid = 0""",
    "q13": f"""SELECT {_STUDENTS} FROM students s WHERE stype = 1 AND degreeuniid = 0
        UNION ALL SELECT {_TEACHERS} FROM teachers t WHERE 0 IN (underd, masterd, docd)""",
    "q14": f"SELECT {_STUDENTS} FROM students s WHERE stype = 0",
}

_DATA = "'http://sws.ifi.uio.no/data/npd-v2/"
_LICENCE = f"""{_DATA}licence/' || "prlNpdidLicence" """
_LICENSEES = (
    """licence_licensee_hst WHERE "prlLicenseeDateValidFrom" > '{}' AND "prlLicenseeDateValidFrom" <> '9999-12-31'"""
)
_MONTHS = """SELECT "prfYear", "prfMonth", "prfPrdGasNetBillSm3", "prfPrdOilNetMillSm3" FROM {}
    WHERE "prfYear" > 1999 AND "prfMonth" BETWEEN 1 AND 6"""

NPD = {
    "q01": f"""SELECT DISTINCT {_LICENCE}, "prlLicenseeInterest", "prlLicenseeDateValidFrom"
        FROM {_LICENSEES.format("1979-12-31")}""",
    "q02": f"""SELECT {_LICENCE}, company."cmpLongName", "prlOperDateValidFrom" FROM licence_oper_hst
        JOIN company USING ("cmpNpdidCompany")
        WHERE "prlOperDateValidFrom" > '1979-12-31' AND "prlOperDateValidFrom" <> '9999-12-31' ORDER BY 1""",
    "q03": """SELECT "prlName", "prlDateGranted", "prlDateValidTo" FROM licence WHERE "prlDateValidTo" > '2000-12-31'
        AND "prlDateValidTo" <> '9999-12-31' AND "prlDateGranted" <> '9999-12-31' ORDER BY 1""",
    "q05": f"""SELECT {_DATA}field/' || "fldNpdidField" || '/reserves', "fldRemainingOE",
        "fldRemainingOil", "fldRemainingGas",
        "fldRemainingNGL", "fldRemainingCondensate" FROM field_reserves WHERE "fldRemainingGas" < 100
        ORDER BY 2 DESC""",
    "q07": """SELECT "prfYear", "prfMonth", "prfPrdCondensateNetMillSm3", "prfPrdGasNetBillSm3", "prfPrdNGLNetMillSm3",
        "prfPrdOilNetMillSm3", "prfPrdOeNetMillSm3" FROM field_production_monthly WHERE "prfPrdGasNetBillSm3" < 100""",
    "q08": " UNION ALL ".join(map(_MONTHS.format, ['"field_production_totalt_NCS_month"', "field_production_monthly"])),
    "q15": f"""SELECT {_LICENCE}, avg("prlLicenseeInterest") FROM {_LICENSEES.format("1979-12-31")}
        GROUP BY "prlNpdidLicence" """,
    "q16": """SELECT count(*) FROM licence WHERE "prlDateGranted" > '1999-12-31'
        AND "prlDateGranted" <> '9999-12-31'""",
    "q19": """SELECT field."fldName", sum("prfPrdOilNetMillSm3") FROM field_production_monthly
        JOIN field ON "fldNpdidField" = "prfNpdidInformationCarrier" JOIN company USING ("cmpNpdidCompany")
        WHERE "prfYear" = 1993 AND "prfMonth" BETWEEN 1 AND 6 AND "cmpShortName" = 'STATOIL PETROLEUM AS'
        GROUP BY 1 ORDER BY 1""",
    "q25": f"""SELECT concat({_LICENCE}, '/licensee/', "cmpNpdidCompany", '/history/', "prlLicenseeDateValidFrom", '/',
        "prlLicenseeDateValidTo"), "prlLicenseeDateValidFrom" FROM {_LICENSEES.format("1996-01-01")}""",
}


def connect(dsn):
    """With prepared statements and without JIT, as Ontolive's own connections are."""
    return psycopg.connect(dsn, autocommit=True, prepare_threshold=0, options="-c jit=off")


def fetch(connection, sql, parameters=None):
    return psycopg.RawCursor(connection).execute(sql, parameters or None).fetchall()
