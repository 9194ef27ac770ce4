//! The entries of the table, in a file for each category.

mod aggregates;
mod checks;
mod combining;
mod conversions;
mod grouping;
mod numbers;
mod ordering;
mod shaping;
mod text;
mod time;
mod writes;

use super::Builtin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Category {
    Shaping,
    Grouping,
    Ordering,
    Aggregates,
    Combining,
    Writes,
    Checks,
    Text,
    Numbers,
    Time,
    Conversions,
}

impl Category {
    pub const ALL: [Category; 11] = [
        Category::Shaping,
        Category::Grouping,
        Category::Ordering,
        Category::Aggregates,
        Category::Combining,
        Category::Writes,
        Category::Checks,
        Category::Text,
        Category::Numbers,
        Category::Time,
        Category::Conversions,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Category::Shaping => "Picking and shaping",
            Category::Grouping => "Keys and groups",
            Category::Ordering => "Order and windows",
            Category::Aggregates => "Aggregates",
            Category::Combining => "Joins and set operators",
            Category::Writes => "Writes",
            Category::Checks => "Checks",
            Category::Text => "Text",
            Category::Numbers => "Numbers",
            Category::Time => "Time",
            Category::Conversions => "Conversions",
        }
    }

    pub(super) fn builtins(self) -> &'static [Builtin] {
        match self {
            Category::Shaping => shaping::BUILTINS,
            Category::Grouping => grouping::BUILTINS,
            Category::Ordering => ordering::BUILTINS,
            Category::Aggregates => aggregates::BUILTINS,
            Category::Combining => combining::BUILTINS,
            Category::Writes => writes::BUILTINS,
            Category::Checks => checks::BUILTINS,
            Category::Text => text::BUILTINS,
            Category::Numbers => numbers::BUILTINS,
            Category::Time => time::BUILTINS,
            Category::Conversions => conversions::BUILTINS,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_entry_is_in_its_categorys_file() {
        for category in Category::ALL {
            for builtin in category.builtins() {
                assert_eq!(builtin.category, category, "{}", builtin.name);
            }
        }
    }
}
