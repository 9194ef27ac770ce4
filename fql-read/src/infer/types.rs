//! From a column's evidence to the narrowest type that loses nothing.

use fql_core::types::{Field, Type};

use super::evidence::{Evidence, First, common_type};
use super::numbers::{Code, Numbers};
use super::{Part, names};
use crate::options::{DateOrder, DecimalMark};
use crate::text::scalar::Habits;
use crate::text::{KEEP_TEXT, shown};

/// What a column would be declared as.
pub(super) struct Finding {
    /// `Nothing` where it has no values.
    pub ty: Type,
    /// The most digits before a decimal's point.
    pub whole_digits: usize,
    /// Why it is text, or what is kept in it, where that may surprise.
    pub remarks: Vec<String>,
}

/// The evidence of a column's parts, each as its own habits read it, on the first side.
struct Pool<'a> {
    name: &'a str,
    evidence: Evidence,
    /// How many values there would be if none were absent.
    places: usize,
    /// Whether commas may as well part the items of a list.
    has_doubtful_commas: bool,
    /// Whether remarks must say which file a line is in.
    names_files: bool,
}

/// `names_files` says whether the relation has several tables.
pub(super) fn finding(parts: &[Part<'_>], names_files: bool) -> Finding {
    // Values that have only their spelling to go by are judged as if they were in one file.
    let (typed, written): (Vec<Part<'_>>, Vec<Part<'_>>) = parts
        .iter()
        .partition(|part| part.heading().declared.is_some() || part.evidence().given.is_some());
    let groups = typed.chunks(1).chain(Some(&written[..]).filter(|it| !it.is_empty()));

    let mut whole = Finding { ty: Type::Nothing, whole_digits: 0, remarks: Vec::new() };
    let mut too_exact_for_float = None;
    for group in groups {
        let pool = Pool::of(group, names_files);
        let found = pool.finding(group[0].heading().declared.as_ref());
        if *found.ty.present() != Type::Float && pool.evidence.numbers[0].loses_as_float {
            too_exact_for_float = Some(&group[0].feed.table.name);
        }

        let ty = common_type(&whole.ty, &found.ty);

        let changes = |own: &Type| !matches!(own.present(), Type::String | Type::Nothing);
        if *ty.present() == Type::String && (changes(&whole.ty) || changes(&found.ty)) {
            whole.remarks.push(format!(
                "`{}` is text, since it is {} in {} and {} in another file",
                parts[0].heading().name,
                found.ty.present().describe(),
                group[0].feed.table.name,
                whole.ty.present().describe(),
            ));
        }

        whole.ty = ty;
        whole.whole_digits = whole.whole_digits.max(found.whole_digits);
        whole.remarks.extend(found.remarks);
    }

    if let Some(file) = too_exact_for_float.filter(|_| *whole.ty.present() == Type::Float) {
        whole.ty = Type::String.optional_if(whole.ty.is_optional());
        whole.remarks.push(format!(
            "`{}` is text, since it has floats, and in {file} numbers that a float would round",
            parts[0].heading().name
        ));
    }

    whole
}

impl<'a> Pool<'a> {
    fn of(parts: &[Part<'a>], names_files: bool) -> Pool<'a> {
        let name = &parts[0].heading().name;
        let evidence = Evidence::default();
        let mut pool = Pool { name, evidence, places: 0, has_doubtful_commas: false, names_files };

        for part in parts {
            let table = &part.feed.table;
            let habits = &part.feed.habits()[part.column];
            let evidence = part.evidence().as_read_by(habits);

            // Between commas, `"1,2"` may be a list and `10.100.200.123` an address.
            pool.has_doubtful_commas |= table.delimiter == Some(b',')
                && habits.decimal == Some(DecimalMark::Comma)
                && table.context.options.decimal.is_none()
                && (part.survey.has_points() || evidence.numbers[0].scale == 0);
            pool.places += if evidence.is_constant { 1 } else { part.survey.rows };
            pool.evidence.merge(evidence);
        }

        pool
    }

    fn finding(&self, declared: Option<&Type>) -> Finding {
        let evidence = &self.evidence;
        let numbers = &evidence.numbers[0];
        let whole_digits = numbers.whole_digits;
        if let Some(given) = &evidence.given {
            return Finding { ty: given.clone(), whole_digits, remarks: Vec::new() };
        }

        let found = if self.has_doubtful_commas {
            Type::String
        } else {
            evidence.ty(self.name)
        };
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

        let mut remarks = Vec::new();
        if self.has_doubtful_commas && numbers.count == evidence.values && !numbers.are_addresses()
        {
            remarks.push(format!(
                "`{}` is text; with `--decimal comma` it would be numbers",
                self.name
            ));
        } else if declared != Some(&Type::String) {
            self.add_remarks(evidence, self.name, &ty, &mut remarks);
        }

        Finding { ty: evidence.optional_among(ty, self.places), whole_digits, remarks }
    }

    /// `path` leads to a column, or to something nested in one, which has the type `ty`.
    fn add_remarks(&self, evidence: &Evidence, path: &str, ty: &Type, remarks: &mut Vec<String>) {
        let remark = match ty.present() {
            Type::String => self.why_text(evidence, path),
            Type::Int | Type::Decimal(_) | Type::Float => self.number_remark(evidence, path),
            Type::List(list) => {
                if let Some(items) = &evidence.items {
                    self.add_remarks(items, &format!("{path}[]"), &list.item, remarks);
                }
                None
            }
            Type::Tuple(tuple) => {
                for ((name, member), field) in evidence.members.iter().zip(&tuple.fields) {
                    self.add_remarks(member, &format!("{path}.{name}"), &field.ty, remarks);
                }
                None
            }
            _ => None,
        };

        remarks.extend(remark.map(|remark| format!("`{path}` {remark}")));
    }

    fn cite(&self, first: &First) -> Option<String> {
        let (place, text) = first.0.as_ref()?;
        let file = if self.names_files {
            format!(" of {}", place.source)
        } else {
            String::new()
        };
        Some(format!("{} {}{file} has {}", place.unit, place.number, shown(text)))
    }

    fn number_remark(&self, evidence: &Evidence, name: &str) -> Option<String> {
        if evidence.text_numbers > 0 {
            return Some(format!(
                "is numbers, though some are stored as text: {}; {KEEP_TEXT}",
                self.cite(&evidence.text)?
            ));
        }
        if let Some(example) = evidence.numbers[0].uneven_zero().filter(|_| !names::is_amount(name))
        {
            let place = self.cite(example)?;
            return Some(format!("is numbers, whose last zeros don't count: {place}; {KEEP_TEXT}"));
        }

        let are_serials = evidence.values > 0 && evidence.numbers[0].serials == evidence.values;
        (are_serials && names::is_date(name)).then(|| {
            "is numbers, which may be a spreadsheet's dates, counted in days from 1899-12-30"
                .to_owned()
        })
    }

    fn why_text(&self, evidence: &Evidence, name: &str) -> Option<String> {
        const DECLARE: &str = "declare the relation first to read numbers";
        const ABSENT: &str = "`--absent` names a text that stands for no value";

        let numbers = &evidence.numbers[0];
        let dates = &evidence.dates[0];
        let values = evidence.values;

        if let Some((text, doubt)) = evidence.date_doubt().filter(|_| dates.count == values) {
            let flags = "`--dates day-first` or `--dates month-first`";
            return Some(format!(
                "is text, since {} {doubt}; with {flags} it would be dates",
                shown(text)
            ));
        }

        if values > 0 && evidence.text_numbers == values {
            let place = self.cite(&evidence.text)?;
            return Some(format!(
                "is text, since its numbers are stored as text: {place}; {DECLARE}"
            ));
        }

        let code = numbers.code(name);
        match &code {
            _ if numbers.count < values => {}
            None | Some(Code::Evident) => {}
            Some(Code::Currencies) => {
                return Some("is text, since it has several currencies".to_owned());
            }
            Some(Code::TooLong) => {
                return Some("is text, since its numbers have too many digits".to_owned());
            }
            Some(Code::Example(example)) => {
                return Some(format!(
                    "is text, since it looks like codes: {}; {DECLARE}",
                    self.cite(example)?
                ));
            }
        }

        let (count, misfit) = match numbers.count > dates.count {
            true => (numbers.count, &numbers.misfit),
            false => (dates.count, &dates.misfit),
        };

        let is_sheet_error = misfit.0.as_ref().is_some_and(|(_, text)| text.starts_with('#'));
        if (count * 2 > values || count > 0 && is_sheet_error)
            && !matches!(code, Some(Code::Evident))
            && let Some(place) = self.cite(misfit)
        {
            return Some(format!("is text, since {place}; {ABSENT}"));
        }

        if let Some(place) = self.cite(&evidence.typed) {
            return Some(format!("is text, since its values are of mixed kinds: {place}"));
        }
        if evidence.truths > 0 && evidence.text.0.is_some() {
            return Some("is text, since it mixes text with `true` or `false`".to_owned());
        }
        if let Some((_, mark)) = &evidence.mark.0 {
            return Some(format!("keeps {} as text; {ABSENT}", shown(mark)));
        }

        self.cite(&evidence.padded)
            .map(|place| format!("keeps the spaces around its texts: {place}"))
    }
}

impl Evidence {
    pub fn numbers_for(&self, habits: &Habits) -> &Numbers {
        &self.numbers[usize::from(habits.decimal == Some(DecimalMark::Comma))]
    }

    /// Whether some value is neither a number nor a date, however those are read.
    pub fn has_words(&self) -> bool {
        let counts = self
            .numbers
            .iter()
            .map(|it| it.count)
            .chain(self.dates.iter().map(|it| it.count));
        counts.max() < Some(self.values)
    }

    /// The same evidence with the habits' side first, and without the doubts that they settle.
    fn as_read_by(&self, habits: &Habits) -> Evidence {
        let mut read = self.clone();
        if habits.decimal == Some(DecimalMark::Comma) {
            read.numbers.reverse();
        }
        if habits.dates == Some(DateOrder::MonthFirst) {
            read.dates.reverse();
        }

        if habits.dates.is_some() {
            read.open_date = First::default();
        }
        if habits.allows_short_years {
            read.short_year = First::default();
        }
        read
    }

    fn optional_among(&self, ty: Type, places: usize) -> Type {
        let filled = if ty == Type::String { self.present } else { self.values };
        ty.optional_if(filled < places)
    }

    fn ty(&self, name: &str) -> Type {
        let numbers = &self.numbers[0];
        let dates = &self.dates[0];
        let inner = |part: &Evidence, places: usize| {
            part.optional_among(fql_core::grow(|| part.ty("")), places)
        };

        match self.values {
            0 if self.present == 0 => Type::Nothing,
            0 => Type::String,
            all if self.truths == all => Type::Bool,
            all if self.durations == all => Type::Duration,
            all if self.text_numbers == all => Type::String,
            all if numbers.count == all && numbers.code(name).is_none() => numbers.ty(),
            all if dates.count == all && self.date_doubt().is_none() => match dates.has_time {
                true => Type::Timestamp,
                false => Type::Date,
            },
            all if self.objects == all => {
                let field = |(name, part): &(String, Evidence)| Field::new(name, inner(part, all));
                Type::tuple(self.members.iter().map(field).collect())
            }
            all if self.lists == all => Type::list(
                self.items
                    .as_ref()
                    .map_or(Type::Nothing, |it| inner(it, self.item_count)),
            ),
            _ => Type::String,
        }
    }

    /// A date that only `--dates` can settle, and why.
    fn date_doubt(&self) -> Option<(&str, &'static str)> {
        match (&self.short_year.0, &self.open_date.0) {
            (Some((_, text)), _) => Some((text, "has a year of two digits")),
            (_, Some((_, text))) => Some((text, "may have its day or its month first")),
            _ => None,
        }
    }
}
