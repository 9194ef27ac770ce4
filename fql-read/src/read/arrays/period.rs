//! The periods of pandas, which are stored as counts from 1970.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use fql_core::value::Value;
use fql_core::value::time::DATE_RANGE;

const FIRST_YEAR: i128 = 1970;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Period {
    Year,
    Quarter,
    Month,
    Day,
}

/// The frequency of a column of periods, such as `M` or `Q-DEC`.
pub(super) fn frequency(field: &Field) -> Option<String> {
    if field.extension_type_name()? != "pandas.period" || *field.data_type() != DataType::Int64 {
        return None;
    }
    let metadata: serde_json::Value =
        serde_json::from_str(field.extension_type_metadata()?).ok()?;
    Some(metadata["freq"].as_str()?.to_owned())
}

impl Period {
    /// Neither a multiple nor the month in which years end changes how pandas writes a period.
    pub fn of(frequency: &str) -> Option<Period> {
        match frequency
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .split('-')
            .next()?
        {
            "Y" | "A" => Some(Period::Year),
            "Q" => Some(Period::Quarter),
            "M" => Some(Period::Month),
            "D" => Some(Period::Day),
            _ => None,
        }
    }

    pub fn texts(self, counts: &ArrayRef) -> ArrayRef {
        let counts = counts.as_primitive::<Int64Type>().iter();
        Arc::new(counts.map(|count| Some(self.text(count?))).collect::<StringArray>())
    }

    fn text(self, count: i64) -> String {
        let year = |per_year: i64| FIRST_YEAR + i128::from(count.div_euclid(per_year));
        match self {
            Period::Year => year(1).to_string(),
            Period::Quarter => format!("{}Q{}", year(4), count.rem_euclid(4) + 1),
            Period::Month => format!("{}-{:02}", year(12), count.rem_euclid(12) + 1),
            Period::Day => match i32::try_from(count) {
                Ok(days) if DATE_RANGE.contains(&days) => Value::Date(days).to_string(),
                _ => format!("{count} days after 1970"),
            },
        }
    }
}
