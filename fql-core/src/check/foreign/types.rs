//! The names that SQL and other languages have for types.

use super::Instead::{Advice, Name};
use super::Table;

pub(super) const TYPES: Table = &[
    ("integer bigint smallint tinyint mediumint hugeint long serial bigserial", Name("int")),
    ("int2 int4 int8 int32 int64 i32 i64", Name("int")),
    ("text varchar nvarchar varchar2 char nchar character clob str", Name("string")),
    ("real double number float4 float8 float32 float64 f32 f64", Name("float")),
    ("boolean bit", Name("bool")),
    ("numeric money", Name("decimal(10, 2)")),
    ("datetime datetime2 datetime64", Name("timestamp")),
    ("interval timedelta", Name("duration")),
    (
        "timestamptz datetimeoffset",
        Advice("write `timestamp`, and keep it in UTC: text with a zone is converted to that"),
    ),
    ("time", Advice("write `duration` for the time since midnight, or `timestamp`")),
    ("uuid guid uniqueidentifier", Advice("keep it as a `string`")),
    ("blob bytea bytes binary varbinary", Advice("keep it as a `string`, such as in hexadecimal")),
    (
        "json jsonb object struct dict",
        Advice(
            "declare its shape, as in `{city: string, tags: [string]}`, or keep it as a `string`",
        ),
    ),
    ("enum category", Advice("write `string where it in [\"draft\", \"sent\"]`")),
    ("array list", Advice("write the items' type in square brackets: `[int]`")),
];
