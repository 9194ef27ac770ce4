//! What a history has declared so far, and random texts that use it.
//!
//! All relations have the same attributes and all views are ints, so any text fits any of them.

use fastrand::Rng;

use crate::random::one_of;

const DATABASES: [&[&str]; 4] = [&[], &[], &["eu"], &["eu", "de"]];

/// Few, so that they clash with each other, and some with built-ins.
const RELATION_NAMES: [&str; 9] = ["a", "a", "a", "b", "b", "b", "count", "select", "seconds"];
const VIEW_NAMES: [&str; 2] = ["v", "w"];

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub database: &'static [&'static str],
    pub name: String,
}

#[derive(Clone, Default)]
pub struct Schema {
    pub relations: Vec<Relation>,
    /// Views, and stored copies of an int.
    pub views: Vec<Path>,
    pub indexes: Vec<Index>,
    /// The places of the dynamic views and copies that keep a value, which must never change.
    pub kept: Vec<String>,
    /// A name that is about to be declared, and so can't stand for an older entry.
    pub hidden: Option<String>,
    /// Whether the newest relation is still empty.
    pub awaits_rows: bool,
    /// For making new names.
    pub made: usize,
}

#[derive(Clone)]
pub struct Relation {
    pub path: Path,
    pub target: Option<Path>,
    pub has_clock: bool,
    /// The type of a number inside a nested value.
    pub number: &'static str,
    /// The attributes that migrations have added.
    pub added: Vec<String>,
}

#[derive(Clone)]
pub struct Index {
    pub relation: Path,
    /// With whole paths, as a query anywhere can write it.
    pub key: String,
}

impl Path {
    pub fn place(&self) -> String {
        let names = ["db"]
            .iter()
            .chain(self.database)
            .copied()
            .chain([self.name.as_str()]);
        names.collect::<Vec<_>>().join(".")
    }

    /// A declaration inside this entry's databases.
    pub fn declared(&self, text: String) -> String {
        self.database
            .iter()
            .rev()
            .fold(text, |text, name| format!("database {name} {{ {text} }};"))
    }
}

impl Index {
    pub fn probe(&self, rng: &mut Rng) -> String {
        let relation = self.relation.place();
        let probe = |_| format!("{relation} |> filter({} == {}) |> keys;\n", self.key, rng.u8(..5));
        (0..2).map(probe).collect()
    }
}

impl Schema {
    pub fn places(&self) -> Vec<String> {
        self.paths()
            .map(Path::place)
            .chain(self.kept.iter().cloned())
            .collect()
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.relations
            .iter()
            .map(|relation| &relation.path)
            .chain(&self.views)
    }

    pub fn new_name(&mut self, stem: &str) -> String {
        self.made += 1;
        format!("{stem}{}", self.made)
    }

    pub fn new_relation_path(&self, rng: &mut Rng) -> Path {
        let mut candidates = std::iter::repeat_with(|| Path {
            database: one_of(rng, &DATABASES),
            name: one_of(rng, &RELATION_NAMES).to_owned(),
        });
        candidates
            .find(|path| self.paths().all(|known| known != path))
            .unwrap()
    }

    pub fn view_path(&self, rng: &mut Rng) -> Path {
        Path { database: one_of(rng, &DATABASES), name: one_of(rng, &VIEW_NAMES).to_owned() }
    }

    /// The entry as a user would name it in this database: briefly, where that means it today.
    pub fn spelled(&self, path: &Path, database: &[&str]) -> String {
        let in_sight = self
            .paths()
            .filter(|it| it.name == path.name && database.starts_with(it.database));
        match in_sight.max_by_key(|it| it.database.len()) {
            Some(nearest) if nearest == path && self.hidden.as_ref() != Some(&path.name) => {
                path.name.clone()
            }
            _ => path.place(),
        }
    }

    pub fn any_relation(&self, rng: &mut Rng) -> &Relation {
        &self.relations[rng.usize(..self.relations.len())]
    }

    /// A small int that may read other entries.
    pub fn number(&self, database: &[&str], rng: &mut Rng) -> String {
        let relation = rng.choice(&self.relations).map(|it| self.spelled(&it.path, database));
        let view = rng.choice(&self.views).map(|path| self.spelled(path, database));
        match (rng.u8(..7), relation, view) {
            (0..3, _, Some(view)) => view,
            (3, Some(relation), _) => format!("sum({relation}, .n) % 4"),
            (4, Some(relation), _) => format!("sum({relation}, .c) % 4"),
            (5, Some(relation), _) => format!("count({relation})"),
            _ => rng.u8(..4).to_string(),
        }
    }

    /// A relation's declaration, with a new computed attribute and a new condition.
    pub fn declaration(&self, relation: &Relation, added: &str, rng: &mut Rng) -> String {
        let Relation { path, number, .. } = relation;
        let mut attributes = format!(
            "tag: string = '{}', n: int, opt: int? = 5, day: date = @2024-01-31,\n  \
             nest: {{m: int? = 7, big: {number}}}",
            path.place()
        );
        let mut computed =
            vec![".n".to_owned(), format!(".n + {}", self.number(path.database, rng))];
        let mut conditions = vec![
            ".n < 9".to_owned(),
            ".c != 4".to_owned(),
            format!(".n + {} != 5", self.number(path.database, rng)),
        ];

        if let Some(target) = &relation.target {
            let target = self.spelled(target, path.database);
            attributes += &format!(", ref: {target}?, via := .ref?.tag");
            computed.extend([".ref?.n ?? 0", ".ref?.n ?? 0", ".ref?.c ?? 0"].map(String::from));
            conditions.extend([".ref?.c != 3", ".ref?.c != 2"].map(String::from));
        }

        if relation.has_clock {
            attributes += ",\n  due: timestamp where it > now() = now() + (@2024-01-31T00:00:00.000001 - @2024-01-31)";
        }

        for name in &relation.added {
            attributes += &format!(", {name}: int = 0");
        }

        let computed = one_of(rng, &computed);
        let condition = one_of(rng, &conditions);
        path.declared(format!(
            "relation {}(id: int) -> {{\n  {attributes}{added}, c := {computed}\n}} where {condition};",
            path.name
        ))
    }
}
