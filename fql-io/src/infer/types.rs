//! From a column's evidence to the narrowest type that loses nothing.

use fql_core::types::{Field, MAX_DIGITS, Type};

use super::evidence::{Dates, Evidence, First, Numbers};
use super::{Finding, Survey};
use crate::import::{DateOrder, DecimalMark};
use crate::read::table::Table;
use crate::text::scalar::Habits;
use crate::text::shown;

/// More digits after the point than this come from binary arithmetic.
const MOST_EXACT_SCALE: usize = 9;
/// The most digits that any float needs.
const FLOAT_DIGITS: usize = 17;

impl Survey {
    pub fn finding(&self, table: &Table, column: usize) -> Finding {
        let (evidence, habits) = (&self.columns[column], &self.habits[column]);
        let (numbers, declared) =
            (evidence.numbers_for(habits), table.columns[column].declared.as_ref());
        if let Some(given) = &evidence.given {
            return Finding { ty: given.clone(), whole_digits: numbers.whole_digits, remark: None };
        }
        // Between commas, `"1,2"` may be a list and `10.100.200.123` an address.
        let is_doubtful = table.delimiter == Some(b',')
            && habits.decimal == Some(DecimalMark::Comma)
            && table.context.options.decimal.is_none()
            && (self.has_points || numbers.scale == 0);
        let found = if is_doubtful { Type::String } else { evidence.ty(habits) };
        let ty = match (declared, &found) {
            (Some(declared), Type::Nothing) => declared.clone(),
            (Some(declared), Type::String) if evidence.values == 0 => declared.clone(),
            (Some(Type::String), _) => Type::String,
            (Some(Type::Bool), Type::Int) if !numbers.exceeds_bool => Type::Bool,
            (Some(Type::Timestamp), Type::Date) => Type::Timestamp,
            (Some(Type::Duration), Type::Int | Type::Decimal(..=6)) => Type::Duration,
            (Some(Type::Float), Type::Int | Type::Decimal(_)) => Type::Float,
            (Some(Type::Decimal(scale)), _)
                if numbers.count == evidence.values
                    && !numbers.has_exponent
                    && numbers.scale <= usize::from(*scale) =>
            {
                Type::Decimal(*scale)
            }
            _ => found,
        };
        let remark = match ty == Type::String && declared != Some(&Type::String) {
            true if is_doubtful && numbers.count == evidence.values => {
                Some("is text; with `--decimal comma` it would be numbers".to_owned())
            }
            true => evidence.remark(habits, table.unit),
            false => None,
        };
        Finding {
            ty: evidence.optional_among(ty, self.rows),
            whole_digits: numbers.whole_digits,
            remark,
        }
    }

    /// Whether a column has nothing at all in it.
    pub fn is_blank(&self, column: usize) -> bool {
        let evidence = &self.columns[column];
        evidence.values == 0 && evidence.mark.0.is_none() && evidence.given.is_none()
    }
}

impl Evidence {
    pub fn numbers_for(&self, habits: &Habits) -> &Numbers {
        &self.numbers[usize::from(habits.decimal == Some(DecimalMark::Comma))]
    }

    fn dates_for(&self, habits: &Habits) -> &Dates {
        &self.dates[usize::from(habits.dates == Some(DateOrder::MonthFirst))]
    }

    fn optional_among(&self, ty: Type, places: usize) -> Type {
        let filled = if ty == Type::String { self.present } else { self.values };
        ty.optional_if(filled < places)
    }

    fn ty(&self, habits: &Habits) -> Type {
        let (numbers, dates) = (self.numbers_for(habits), self.dates_for(habits));
        let inner = |part: &Evidence, places: usize| {
            let mut habits = Habits::default();
            habits.dates = Some(DateOrder::DayFirst);
            part.optional_among(fql_core::grow(|| part.ty(&habits)), places)
        };
        match self.values {
            0 if self.present == 0 => Type::Nothing,
            0 => Type::String,
            all if self.truths == all => Type::Bool,
            all if self.durations == all => Type::Duration,
            all if numbers.count == all => numbers.ty(),
            all if dates.count == all && self.date_doubt(habits).is_none() => {
                if dates.has_time {
                    Type::Timestamp
                } else {
                    Type::Date
                }
            }
            all if self.objects == all => {
                let field = |(name, part): &(String, Evidence)| Field::new(name, inner(part, all));
                Type::tuple(self.members.iter().map(field).collect())
            }
            all if self.lists == all => Type::list(
                self.items.as_ref().map_or(Type::Nothing, |it| inner(it, self.item_count)),
            ),
            _ => Type::String,
        }
    }

    /// A date that only `--dates` can settle, and why.
    fn date_doubt(&self, habits: &Habits) -> Option<(&str, &'static str)> {
        match (&self.short_year.0, &self.open_date.0) {
            (Some((_, text)), _) if !habits.allows_short_years => {
                Some((text, "has a year of two digits"))
            }
            (_, Some((_, text))) if habits.dates.is_none() => {
                Some((text, "may have its day or its month first"))
            }
            _ => None,
        }
    }

    fn remark(&self, habits: &Habits, unit: &str) -> Option<String> {
        let (numbers, dates) = (self.numbers_for(habits), self.dates_for(habits));
        let (count, misfit) = match numbers.count > dates.count {
            true => (numbers.count, &numbers.misfit),
            false => (dates.count, &dates.misfit),
        };
        let cite = |first: &First| {
            first.0.as_ref().map(|(line, text)| format!("{unit} {line} has {}", shown(text)))
        };
        if let Some((text, doubt)) = self.date_doubt(habits).filter(|_| dates.count == self.values)
        {
            let flags = "`--dates day-first` or `--dates month-first`";
            return Some(format!(
                "is text, since {} {doubt}; with {flags} it would be dates",
                shown(text)
            ));
        }
        if count * 2 > self.values
            && !numbers.has_code
            && let Some(place) = cite(misfit)
        {
            return Some(format!("is text, since {place}"));
        }
        if let Some((_, mark)) = &self.mark.0 {
            return Some(format!(
                "keeps {} as text; `--absent` names a text that stands for no value",
                shown(mark)
            ));
        }
        cite(&self.padded).map(|place| format!("keeps the spaces around its texts: {place}"))
    }
}

impl Numbers {
    fn ty(&self) -> Type {
        // Whole numbers with spaces in them are more often telephone numbers than amounts.
        if self.has_code || self.currencies.len() > 1 || (self.has_spaces && self.scale == 0) {
            return Type::String;
        }
        let fits_float = self.significant_digits <= FLOAT_DIGITS;
        let fits_decimal =
            !self.has_exponent && self.whole_digits + self.scale <= MAX_DIGITS.into();
        match self.scale {
            0 if !self.has_exponent => {
                if self.exceeds_int {
                    Type::String
                } else {
                    Type::Int
                }
            }
            scale if fits_decimal && (scale <= MOST_EXACT_SCALE || !fits_float) => {
                Type::Decimal(scale as u8)
            }
            // Some programs print floats with more digits than they have.
            _ if fits_float || self.whole_digits < FLOAT_DIGITS => Type::Float,
            _ => Type::String,
        }
    }
}
