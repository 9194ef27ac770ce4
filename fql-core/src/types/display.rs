//! Types as FQL text and in plain words.

use std::fmt::{self, Write};

use fql_syntax::quote_name;

use super::{Entries, Field, MAX_DIGITS, Path, ScalarType, Type};

/// How many attributes of a type a message spells out.
const DESCRIBED_FIELDS: usize = 6;

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_root() {
            return f.write_str("db");
        }
        let names: Vec<_> = self.0.iter().map(|name| quote_name(name)).collect();
        f.write_str(&names.join("."))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer { out: f, fields_left: usize::MAX, declarable: false }.ty(self)
    }
}

impl Type {
    /// Text that a declaration can use.
    pub fn source(&self) -> String {
        self.print(usize::MAX, true)
    }

    /// Text with at most about this many attributes spelled out.
    pub fn abbreviated(&self, fields: usize) -> String {
        self.print(fields, false)
    }

    /// The type as part of a sentence: "an int", "a list of strings".
    pub fn describe(&self) -> String {
        let short = self.abbreviated(DESCRIBED_FIELDS);
        match self {
            Type::Optional(inner) if **inner == Type::Nothing => "`absent`".into(),
            Type::Optional(inner) => {
                let present = inner.describe();
                let noun = present.split_once(' ').map_or("value", |(_article, noun)| noun);
                format!("an optional {noun}")
            }
            _ if let Some(scalar) = self.scalar() => scalar.facts().description.into(),
            Type::Domain(domain) => {
                format!("a key of `{}` ({})", domain.target, domain.base.describe())
            }
            Type::Tuple(_) => format!("a tuple `{short}`"),
            Type::List(_) => format!("a list `{short}`"),
            Type::Relation(_) => format!("a relation `{short}`"),
            Type::Group(_) => format!("a group `{short}`"),
            Type::Nothing => "nothing".into(),
            _ => format!("a {short}"),
        }
    }

    fn print(&self, fields_left: usize, declarable: bool) -> String {
        let mut text = String::new();
        let _ = Printer { out: &mut text, fields_left, declarable }.ty(self);
        text
    }
}

struct Printer<'a> {
    out: &'a mut dyn Write,
    /// How many more attributes to spell out before `…`.
    fields_left: usize,
    /// Whether the text must be valid in a declaration.
    declarable: bool,
}

impl Printer<'_> {
    fn ty(&mut self, ty: &Type) -> fmt::Result {
        crate::grow(|| match ty {
            Type::Nothing => self.out.write_str("nothing"),
            Type::Decimal(scale) if self.declarable => {
                write!(self.out, "decimal({MAX_DIGITS}, {scale})")
            }
            Type::Decimal(scale) => write!(self.out, "decimal(_, {scale})"),
            // A relation's name doesn't hide a built-in type.
            Type::Domain(domain) if self.declarable && starts_like_builtin(&domain.target) => {
                write!(self.out, "db.{}", domain.target)
            }
            Type::Domain(domain) => write!(self.out, "{}", domain.target),
            Type::Optional(inner) if matches!(**inner, Type::Relation(_) | Type::Group(_)) => {
                self.between("(", inner, ")?")
            }
            Type::Optional(inner) => self.between("", inner, "?"),
            Type::List(list) => self.between("[", &list.item, "]"),
            Type::Range { bound, .. } => self.between("range of ", bound, ""),
            Type::Tuple(tuple) => self.fields("{", tuple.fields.iter(), "}"),
            Type::Group(_) => self.ty(&ty.last_field()),
            Type::Relation(relation) => {
                self.fields("(", relation.key_fields(), ")")?;
                match (relation.entries, &relation.row) {
                    (Entries::KeysOnly, _) => Ok(()),
                    (Entries::Values, row) | (_, row @ Type::Group(_)) => {
                        self.between(" -> ", &row.last_field(), "")
                    }
                    (Entries::Rows, row) => {
                        let fields = row.fields().iter().enumerate();
                        let rest = fields.filter(|(position, _)| !relation.key.contains(position));
                        self.fields(" -> {", rest.map(|(_, field)| field), "}")
                    }
                }
            }
            _ => self.out.write_str(ty.scalar().map_or("unknown", ScalarType::name)),
        })
    }

    fn between(&mut self, open: &str, ty: &Type, close: &str) -> fmt::Result {
        self.out.write_str(open)?;
        self.ty(ty)?;
        self.out.write_str(close)
    }

    fn fields<'f>(
        &mut self,
        open: &str,
        fields: impl Iterator<Item = &'f Field>,
        close: &str,
    ) -> fmt::Result {
        self.out.write_str(open)?;
        for (position, field) in fields.enumerate() {
            self.out.write_str(if position == 0 { "" } else { ", " })?;
            if self.fields_left == 0 {
                self.out.write_str("…")?;
                break;
            }
            self.fields_left -= 1;
            write!(self.out, "{}: ", quote_name(&field.name))?;
            self.ty(&field.ty)?;

            // A key part can have no default.
            let is_key = open == "(";
            if self.declarable && !is_key && field.keeps_absent && field.ty.is_optional() {
                self.out.write_str(" = absent")?;
            }
        }

        self.out.write_str(close)
    }
}

fn starts_like_builtin(path: &Path) -> bool {
    path.0.first().is_some_and(|name| Type::is_builtin_name(name))
}
