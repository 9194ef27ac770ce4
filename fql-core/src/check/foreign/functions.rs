//! The names that SQL, pandas and other languages have for functions and values.

use super::Instead::{Advice, Name};
use super::Table;

pub(super) const FUNCTIONS: Table = &[
    // Words.
    ("null none nil undefined nan", Name("absent")),
    ("true", Name("true")),
    ("false", Name("false")),
    ("self this", Name("it")),
    ("print println echo", Advice("an expression statement prints its value")),
    ("range generate_series sequence", Advice("write `a..b`, or `a..=b` to include `b`")),
    ("case iif decode ifelse when", Advice("write `if c then a else b`")),
    // Absent values.
    ("coalesce ifnull nvl fillna fill_null", Advice("write `a ?? b`")),
    (
        "isnull is_null isna",
        Advice("write `not defined(x)` to test for a missing value, or `a ?? b` to replace it"),
    ),
    ("notnull not_null is_not_null notna", Name("defined")),
    ("nullif", Advice("write `if a == b then absent else a`")),
    ("dropna drop_nulls", Advice("write `filter(defined(.a))`")),
    // Steps of a query.
    ("where having query qualify", Name("filter")),
    ("order_by orderby order sorted sort_by sort_values arrange", Name("sort")),
    ("asc ascending", Advice("`sort` ascends unless a key is in `desc(…)`")),
    ("descending", Name("desc")),
    (
        "reverse reversed",
        Advice("write `sort(desc(.a))` for entries; text can't be reversed by a built-in"),
    ),
    ("group_by groupby", Name("group")),
    ("agg summarize summarise", Name("aggregate")),
    ("limit head top fetch", Name("take")),
    ("tail", Advice("write `sort(desc(.a)) |> take(n)`, or `last` for one entry")),
    ("nlargest", Advice("write `sort(desc(.a)) |> take(n)`")),
    ("nsmallest", Advice("write `sort(.a) |> take(n)`")),
    ("offset", Name("skip")),
    ("assign mutate with_column with_columns", Name("extend")),
    ("project", Name("select")),
    ("apply transform", Name("map")),
    ("unique drop_duplicates dedup", Name("distinct")),
    ("value_counts", Advice("write `group(.a) |> aggregate(n: count())`")),
    ("set_index", Name("key_by")),
    ("reset_index to_list tolist collect array_agg list", Name("values")),
    ("explode unnest", Advice("write `map(.items) |> flatten`")),
    (
        "pivot pivot_table crosstab",
        Advice("write `group(.a) |> aggregate(x: count(.b == \"x\"), y: count(.b == \"y\"))`"),
    ),
    ("isin is_in", Advice("write `x in [a, b]`")),
    ("between", Advice("write `x in low..=high`")),
    ("exists", Name("any")),
    ("every bool_and", Name("all")),
    ("bool_or", Name("any")),
    // Joins and set operators.
    (
        "left_join leftjoin left_outer_join right_join outer_join full_join full_outer_join",
        Advice(
            "give each entry its partners, which may be none: `people |> map(p => {...p, pets: filter(pets, .owner == p.id)})`\n`reduce({a, b}, outer: [\"a\"])` finds the entries without one",
        ),
    ),
    (
        "inner_join natural_join",
        Advice("write `join({a, b})`, or `join({a, b}, on: .a.x == .b.y)`"),
    ),
    ("cross_join", Advice("write `join({a, b}, on: true)`")),
    ("semi_join", Advice("write `a |> filter(x => any(b, .k == x.k))`")),
    ("anti_join", Advice("write `a |> filter(x => not any(b, .k == x.k))`")),
    ("union_all", Name("concat")),
    ("append", Advice("write `concat(a, b)` for a longer list, or `add(r, entry)` to write")),
    ("except", Name("minus")),
    // Aggregates and windows.
    ("mean average", Name("avg")),
    ("std stdev stddev_samp", Name("stddev")),
    ("variance var_samp", Advice("write `pow?(stddev(…), 2)`")),
    ("nunique n_unique approx_count_distinct countd", Name("count_distinct")),
    ("count_if countif", Advice("`count` takes a condition: `count(r, .a > 1)`")),
    ("sum_if sumif", Advice("write `r |> filter(…) |> sum(.a)`")),
    ("string_agg group_concat listagg", Name("join_strings")),
    ("first_value any_value", Name("first")),
    ("last_value", Name("last")),
    ("arg_max argmax max_by idxmax", Advice("write `sort(desc(.a)) |> first`")),
    ("arg_min argmin min_by idxmin", Advice("write `sort(.a) |> first`")),
    ("mode", Advice("write `group(.a) |> sort(desc(count(it))) |> keys |> first`")),
    (
        "percentile percentile_cont percentile_disc quantile",
        Advice(
            "`median` gives the middle value, and `window(tile: ntile(100))` after a `sort` each entry's percentile",
        ),
    ),
    ("cumsum cumulative_sum", Advice("write `window(total: running(sum(.a)))`")),
    ("rolling", Advice("write `window(mean: moving(avg(.a), 3))`")),
    ("shift", Advice("write `window(before: lag(.a))`")),
    (
        "diff",
        Advice(
            "write `window(change: .a - (lag(.a) ?? .a))`, or `difference(a, b)` to compare relations",
        ),
    ),
    ("rownum rowid", Advice("write `window(n: row_number())`")),
    ("over partition partition_by", Advice("write `group(.a) |> map(it |> window(…)) |> flatten`")),
    // Text.
    ("length size", Advice("write `len` for a string, or `count` for a collection")),
    ("char_length character_length strlen", Name("len")),
    ("lcase lowercase to_lower tolower", Name("lower")),
    ("ucase uppercase to_upper toupper", Name("upper")),
    ("strip btrim", Name("trim")),
    (
        "ltrim lstrip",
        Advice("write `replace_matches(s, \"^ +\", \"\")`, or `trim(s)` for both ends"),
    ),
    (
        "rtrim rstrip",
        Advice("write `replace_matches(s, \" +$\", \"\")`, or `trim(s)` for both ends"),
    ),
    ("substr mid slice", Advice("write `substring(s, start, length)`, which counts from 0")),
    ("left", Advice("write `substring(s, 0, n)`")),
    ("right", Advice("write `substring(s, greatest(len(s) - n, 0))`")),
    (
        "instr strpos position charindex locate find index_of",
        Advice("write `contains(s, part)` to test, or `len(split(s, part)(0))` for its position"),
    ),
    ("startswith", Name("starts_with")),
    ("endswith", Name("ends_with")),
    ("ilike", Advice("write `like(lower(s), \"a%\")`")),
    ("regexp regexp_like regexp_matches rlike", Name("matches")),
    ("regexp_replace", Name("replace_matches")),
    ("split_part", Advice("write `split(s, separator)(n)`, which counts from 0")),
    ("string_split str_split", Name("split")),
    ("lpad rjust", Name("pad_left")),
    ("zfill", Advice("write `pad_left(s, width, \"0\")`")),
    ("rpad ljust", Name("pad_right")),
    ("concat_ws", Advice("write `join_strings([a, b], separator)`")),
    ("format printf sprintf", Advice("join text with `+`, as in `\"n = \" + string(n)`")),
    // Numbers.
    ("ceiling", Name("ceil")),
    ("power", Name("pow")),
    ("mod", Advice("write `a % b`")),
    ("div", Advice("write `a // b`")),
    ("log", Advice("write `ln(x)` or `log10(x)`")),
    ("log2", Advice("write `ln(x) / ln(2)`")),
    ("sign", Advice("write `if x < 0 then -1 else if x > 0 then 1 else 0`")),
    ("truncate", Advice("write `int(x)` to drop a fraction, or `delete(r)` to empty a relation")),
    ("clip clamp", Advice("write `least(greatest(x, low), high)`")),
    (
        "sin cos tan asin acos atan atan2 sinh cosh tanh pi radians degrees",
        Advice("FQL has no trigonometry"),
    ),
    (
        "rand random sample",
        Advice("FQL has no random numbers; `random_string(seed, length)` gives repeatable text"),
    ),
    // Time.
    ("current_date curdate", Advice("write `today()`")),
    ("current_timestamp getdate sysdate localtimestamp", Advice("write `now()`")),
    (
        "extract date_part datepart",
        Advice("write `year(t)`, `month(t)`, `day(t)`, `hour(t)` and so on"),
    ),
    ("date_trunc datetrunc", Advice("write `trunc(t, \"month\")`")),
    (
        "date_add dateadd date_sub adddate",
        Advice("write `d + 3` for days, `add_months(d, 3)` or `t + hours(3)`"),
    ),
    (
        "date_diff datediff timestampdiff",
        Advice("write `a - b`: days for dates, and a duration for timestamps"),
    ),
    ("strftime to_char date_format", Advice("write `format_time(t, \"%Y-%m-%d\")`")),
    ("dayofweek day_of_week dow", Advice("write `weekday(t)`, which is 1 for Monday")),
    ("quarter", Advice("write `(month(t) + 2) // 3`")),
    (
        "weeks timedelta interval",
        Advice("write a duration as `days(7)`, `hours(3)` or `minutes(5)`"),
    ),
    ("months years", Advice("write `add_months(t, n)`")),
    // Conversions.
    ("cast convert astype", Advice("call the type's conversion, as in `int(x)` or `string(x)`")),
    ("try_cast", Advice("a conversion with `?` is absent where it fails: `int?(x)`")),
    ("str to_string tostring", Name("string")),
    ("integer to_int", Name("int")),
    ("double to_number to_numeric", Name("float")),
    ("to_date", Name("date")),
    ("to_timestamp to_datetime datetime", Name("timestamp")),
    (
        "json json_extract json_value json_parse parse_json from_json",
        Advice(
            "FQL doesn't read JSON in text; `fql import` makes its objects tuples, which a dot reads",
        ),
    ),
    (
        "to_json json_object json_agg",
        Advice("build a tuple or a list, and print it with `fql run --format json`"),
    ),
    // Writes and files.
    ("insert insert_into", Name("add")),
    ("remove", Name("delete")),
    ("read_csv read_json read_parquet read_excel", Advice("load files with `fql import`")),
    ("to_csv to_parquet to_excel", Advice("write a result to a file with `fql run --output FILE`")),
];

/// Names that mean something only after a dot.
pub(super) const METHODS: Table = &[
    ("str dt", Advice("call the function itself, as in `lower(s)` or `year(t)`")),
    ("shape", Advice("write `count(r)` for the number of entries")),
    ("columns dtypes", Advice("`fql schema` shows each relation's attributes and their types")),
    ("index", Advice("write `keys(r)`")),
    ("loc", Advice("write `r(key)` for one entry, or `r |> filter(…)`")),
    ("iloc", Advice("write `values(r)(0)` for one entry, or `r |> skip(m) |> take(n)`")),
    ("empty", Advice("write `not any(r)`")),
];
