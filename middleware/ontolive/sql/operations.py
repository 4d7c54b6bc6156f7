"""The operations of the SQL tree, by what they mean. A dialect spells each one, or refuses it.

Unless its comment says otherwise, an operation gives NULL if an argument is NULL, and never fails, whatever the row:
the database evaluates it where and when it likes. Text is counted, compared and ordered by code point. A time without
a zone counts as UTC. A *word* is a constant argument of our own, such as `<` or `year`, which is printed bare.
"""

from ontolive.sql.tree import Operation

# Logic, with SQL's three truth values.

#: Of any number of arguments, as is OR.
AND = Operation("AND")
OR = Operation("OR")
NOT = Operation("not")
#: These three are never NULL.
IS_NULL = Operation("is_null")
NOT_NULL = Operation("not_null")
IS_TRUE = Operation("is_true")
#: (a, b) of one type, or two integers: whether they have the same lexical form. So NaN equals NaN, and either side can
#: stand for the other.
EQUAL = Operation("equal")
#: (a, b): the engine's own comparison of exact numbers, booleans, dates and timestamps, or of what a mapping compares.
#: Floats come here only where it is all the same whether NaN is unordered or the greatest.
COMPARISONS = {sign: Operation(f"compare {sign}") for sign in ("=", "<>", "<", "<=", ">", ">=", "LIKE", "ILIKE")}
#: (a, b, the word <, <=, > or >=) of two texts.
COMPARE_TEXTS = Operation("compare_texts")
#: (a, b, the word =, <, <=, > or >=) of two floats of one width, as in IEEE 754: false if either is NaN.
COMPARE_FLOATS = Operation("compare_floats")
#: As COMPARE_FLOATS, but with a NULL argument it may be false.
FLOATS_PASS = Operation("floats_pass")
#: (condition, value, condition, value… [, otherwise]): SQL's CASE.
CASE = Operation("case")
COALESCE = Operation("coalesce")

# Types.

#: (value) as the type of the result, where that cannot fail.
CAST = Operation("cast")
#: (value), which a mapping's SQL computes, as the type that the engine gave its column.
TYPED = Operation("typed")
#: (value) with just the type of the result, and the default collation, as both halves of a recursion must have.
EXACTLY = Operation("exactly")
#: (text), such that ORDER BY, MIN and MAX go by code point.
CODE_POINT_ORDER = Operation("code_point_order")
#: (text): undoes CODE_POINT_ORDER, so that the text can be compared with any column.
DEFAULT_ORDER = Operation("default_order")
#: (value) of any type but text: its canonical XSD form. A numeric has no trailing zeros and no point if it is whole; a
#: float is `1.5E3`, `NaN`, `INF` or `-INF`, with the fewest digits that read back; bytes are upper-case hexadecimal;
#: a timestamp has a `T`, and no trailing zeros in its seconds; a timestamptz is in UTC, with `Z`.
LEXICAL_FORM = Operation("lexical_form")
#: (whole number): its LEXICAL_FORM with four digits at least, as an xsd:gYear has.
YEAR_FORM = Operation("year_form")
#: (bytea): as xsd:base64Binary, without line breaks.
BASE64 = Operation("base64")
#: (text): the value of that XSD lexical form (see `lexical.SYNTAX`), or NULL if it is none. Integers and decimals give
#: a numeric, and a double a float8.
PARSE = {kind: Operation(f"parse_{kind}") for kind in ("boolean", "integer", "decimal", "double")}
#: These give a timestamptz: the first instant of a date, and a time on 2000-01-01.
PARSE |= {kind: Operation(f"parse_{kind}") for kind in ("dateTime", "date", "time")}

# Numbers.

#: (int8…), of which no two have a bit in common, and none is negative: the int8 with all their bits.
ADD_BITS = Operation("add_bits")
#: (int8, int8, int8, int8…): whether the first two have a bit in common, or the next two, and so on.
SHARE_A_BIT = Operation("share_a_bit")
#: (numeric): the nearest float8; zero or an infinity beyond its range.
TO_DOUBLE = Operation("to_double")
#: (float8): the nearest float4; zero or an infinity beyond its range.
TO_FLOAT = Operation("to_float")
#: (float4): the float8 that is nearest to its shortest decimal form, so that 0.1 stays 0.1.
WIDEN_FLOAT = Operation("widen_float")
#: (float4 or float8): the numeric of its shortest decimal form; NULL for NaN and the infinities.
TO_DECIMAL = Operation("to_decimal")
#: As TO_DECIMAL, but NaN and the infinities stay. It is left out where numerics have no such values.
AS_DECIMAL = Operation("as_decimal")
#: (a column whose own type is "money", as it is): a numeric.
MONEY_AMOUNT = Operation("money_amount")
#: (numeric, date or timestamp): whether it is neither NaN nor an infinity. It may be NULL in place of false.
IS_FINITE = Operation("is_finite")
#: (numeric): whether it is finite and has no fraction. It may be NULL in place of false.
IS_WHOLE = Operation("is_whole")
#: (number): whether it is neither zero nor NaN.
IS_NONZERO = Operation("is_nonzero")
#: (a, b, the word +, - or *) of two exact numbers, in the type of the result.
EXACT_ARITHMETIC = Operation("exact_arithmetic")
#: (numeric, numeric): the quotient, to 16 significant digits at least; NULL for a division by zero.
DIVIDE = Operation("divide")
#: (float8, float8, the word +, -, * or /) as in IEEE 754, with its infinities and NaN.
FLOAT_ARITHMETIC = Operation("float_arithmetic")
#: These take a numeric or a float, and keep its type.
NEGATE = Operation("negate")
ABSOLUTE = Operation("absolute")
CEILING = Operation("ceiling")
FLOOR = Operation("floor")
#: (numeric or float8): the nearest whole number, and the greater of two.
ROUND = Operation("round")
#: (numeric) without its fraction.
TRUNCATE = Operation("truncate")
#: (float, its LEXICAL_FORM): XPath's cast to a string, which has no exponent for zero and from 1e-6 up to 1e6.
FLOAT_AS_STRING = Operation("float_as_string")
#: (): a float8 from 0 up to 1, another each time.
RANDOM = Operation("random")

# Text.

#: Of any number of texts.
CONCAT = Operation("||")
LENGTH = Operation("length")
IS_NOT_EMPTY = Operation("is_not_empty")
#: (text): whether it has only characters that the lexical form of a number, date or time can have, in either case.
#: It only makes conditions faster, and may be left out.
MAY_BE_IN_NUMERAL = Operation("may_be_in_numeral")
#: These take (text, part).
CONTAINS = Operation("contains")
STARTS_WITH = Operation("starts_with")
ENDS_WITH = Operation("ends_with")
#: (text, part): what stands before, or after, the first occurrence of the part. Without one, any text may be given.
BEFORE = Operation("before")
AFTER = Operation("after")
#: As BEFORE and AFTER, but the empty text where the part does not occur.
BEFORE_OR_EMPTY = Operation("before_or_empty")
AFTER_OR_EMPTY = Operation("after_or_empty")
#: (numeric): the nearest whole numeric, and the greater of two, as SUBSTR rounds its arguments.
ROUND_POSITION = Operation("round_position")
#: (whole numeric) as an int4 from 1 to 2,000,000,000, or the nearer of those.
CLAMP_POSITION = Operation("clamp_position")
#: (text, start [, end]): the characters from the start, which counts from 1, up to but without the end.
SUBSTRING = Operation("substring")
#: (text) without the spaces, tabs and line breaks at its ends.
TRIM = Operation("trim")
#: (text) by Unicode's rules, in no language's locale.
UPPER_CASE = Operation("upper_case")
LOWER_CASE = Operation("lower_case")
#: (text) with A to Z in lower case. What happens to other letters does not matter.
ASCII_LOWER_CASE = Operation("ascii_lower_case")
#: (tag, range): RFC 4647's basic filtering.
LANGUAGE_MATCHES = Operation("language_matches")
#: (text): the digest of its UTF-8, in lower-case hexadecimal.
HASHES = {name: Operation(name.lower()) for name in ("MD5", "SHA1", "SHA256", "SHA384", "SHA512")}
#: (text) with each character of `lexical.NOT_IRI_SAFE` as %XX for each of its bytes, as R2RML's templates need.
IRI_ESCAPE = Operation("iri_escape")
#: As IRI_ESCAPE, for the lexical form of a time, in which only `:` and `+` need it.
IRI_ESCAPE_TIME = Operation("iri_escape_time")
#: (text) with each character beyond ASCII as %XX for each of its bytes.
ESCAPE_NON_ASCII = Operation("escape_non_ascii")
#: (a path that starts with `/`, perhaps with a query and fragment) without dot segments, as in RFC 3986, 5.2.4.
REMOVE_DOT_SEGMENTS = Operation("remove_dot_segments")
#: (text): as `iris.repair`. An absolute IRI has what is invalid in it percent-encoded, and any other text stays.
REPAIR_IRI = Operation("repair_iri")
#: (): a random uuid, another each time.
NEW_UUID = Operation("new_uuid")

# Regular expressions. Patterns, flags and replacements are constants in XPath's syntax, of the type "regex", and are
# never printed as they are: `dialects.regex` translates them.

#: (text, pattern): whether a pattern of our own matches somewhere.
MATCHES = Operation("matches")
#: (text, pattern, flags): as XPath's fn:matches.
REGEX = Operation("regex")
#: (text, pattern, flags, replacement): as XPath's fn:replace.
REGEX_REPLACE = Operation("regex_replace")

# Dates and times.

#: (): the timestamptz of the statement's start.
NOW = Operation("now")
#: (timestamp, the word year, month, day, hour, minute or second): a numeric. Seconds have their fraction.
EXTRACT = Operation("extract")
#: (lexical form of a date or time): its zone as written, or the empty text.
ZONE_PART = Operation("zone_part")
#: (lexical form of a date or dateTime): its year, month and day as written.
DAY_PART = Operation("day_part")
#: (lexical form of a dateTime): all after the `T`.
TIME_PART = Operation("time_part")
#: (timestamptz, a ZONE_PART): the timestamp that clocks show in that zone; without one, in UTC.
LOCAL_TIME = Operation("local_time")
#: (a ZONE_PART) as a canonical xsd:dayTimeDuration; NULL for the empty text.
ZONE_DURATION = Operation("zone_duration")
#: (timestamp, the word week, quarter, decade, century or millennium): an int4. Weeks are ISO's, and 2024 is in the
#: decade 202, the century 21 and the millennium 3.
CALENDAR_FIELD = Operation("calendar_field")
#: (timestamp, a word of EXTRACT or CALENDAR_FIELD, or milliseconds or microseconds): the start of that period. Weeks
#: start on Monday, and the century 21 in 2001.
START_OF = Operation("start_of")
#: (year [, month [, day]]), any integers: the timestamp at which that period starts, and the first one past it. A month
#: or day that does not exist lies outside its year or month. They only make conditions faster, and may be left out.
PERIOD_START = Operation("period_start")
PERIOD_END = Operation("period_end")
#: (timestamptz): the numeric of seconds since 1970, with their fraction.
EPOCH = Operation("epoch")
#: (timestamp, months, seconds), numerics that do not differ in sign: the timestamp so much later. Months are added
#: first, and the day is cut to the month's end. NULL beyond the range of timestamps.
SHIFT = Operation("shift")
#: (text): the numeric of months, or of seconds, in an xsd:duration (see `lexical.DURATION`); NULL if it is none.
DURATION_MONTHS = Operation("duration_months")
DURATION_SECONDS = Operation("duration_seconds")
#: (months, seconds), numerics: the canonical duration, such as `-P1Y2DT0.5S` or `PT0S`; NULL if they differ in sign.
DURATION_FORM = Operation("duration_form")
#: (a column whose own type is "interval", as it is): its months, and its days and time in seconds, as numerics.
INTERVAL_MONTHS = Operation("interval_months")
INTERVAL_SECONDS = Operation("interval_seconds")

# Aggregates and windows. Aggregates pass over NULL, and give NULL for no values.

#: (an aggregate, a condition): the aggregate of the rows that meet the condition.
FILTERED = Operation("filtered")
#: (): an int8, which is 0 for no rows.
COUNT = Operation("count")
SUM = Operation("sum")
MIN = Operation("min")
MAX = Operation("max")
#: (int8): the bits that any value has.
ALL_BITS = Operation("all_bits")
#: (number, the word stddev_samp, stddev_pop, var_samp or var_pop): a numeric, or for floats whatever TO_DOUBLE
#: takes. NULL for a sample of one.
STATISTIC = Operation("statistic")
#: (text, separator)
JOIN_ALL = Operation("join_all")
#: (value, sort keys…): an array of the values in that order. NULL is kept, and by a bare key it comes last.
COLLECT = Operation("collect")
FIRST_ELEMENT = Operation("first_element")
#: (value) as a sort key of COLLECT or ROW_NUMBER, with NULL as the least value.
ASCENDING = Operation("ascending")
DESCENDING = Operation("descending")
#: (sort keys…): the row's place in that order, from 1.
ROW_NUMBER = Operation("row_number")
#: (values…): true in just one of the rows that agree on the values, and false in the others.
IS_FIRST = Operation("is_first")
#: (float8): whether a SUM of such values might fail by overflow. It is always false where sums follow IEEE 754.
IS_HUGE = Operation("is_huge")
#: (float8) for which IS_HUGE holds, as a numeric, whose sums do not fail.
TO_HUGE = Operation("to_huge")
#: (a sum of those, float8 or NULL for 0): their sum, as a float8.
ADD_TO_HUGE = Operation("add_to_huge")

# The text of a result document. CHECKED_IRI and XML_ESCAPE alone may fail.

#: (texts or integers…) joined, with NULL as the empty text. Never NULL.
JOIN_PRESENT = Operation("join_present")
#: (separator, texts…): those that are not NULL, with the separator between them. None of them is empty. Never NULL.
JOIN_SEPARATED = Operation("join_separated")
#: (text) as a JSON string, with its quotes.
JSON_STRING = Operation("json_string")
#: (text) as `results.escaping` writes it in XML. If XML cannot carry it, the error has `output.NOT_REPRESENTABLE`.
XML_ESCAPE = Operation("xml_escape")
#: These three give for a text what `results.escaping` gives.
CSV_FIELD = Operation("csv_field")
TURTLE_ESCAPE = Operation("turtle_escape")
BLANK_LABEL = Operation("blank_label")
#: (text) itself if it matches `lexical.VALID_IRI`. If not, the error has `output.DATA_ERROR` and the text.
CHECKED_IRI = Operation("checked_iri")

#: These take one argument, and are NULL only where it is.
TOTAL = frozenset({CAST, LEXICAL_FORM, YEAR_FORM, BASE64, TO_DOUBLE, TO_FLOAT, AS_DECIMAL, MONEY_AMOUNT, IS_NONZERO})
TOTAL |= {TRUNCATE, TRIM, REPAIR_IRI}
