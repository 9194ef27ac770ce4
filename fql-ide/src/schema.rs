//! The entries of `db` that a file can use.

use foldhash::HashSet;
use fql_core::FileId;
use fql_core::catalog::EntryKind;
use fql_core::semantics::{Declaration, DeclaredKind};
use fql_core::types::{Field, Path, Type};

use crate::describe::FULL;
use crate::statement::Placed;
use crate::syntax::Definition;
use crate::{Analysis, FileRange, NameKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaEntry {
    /// Its path as FQL text, such as `eu.shops`.
    pub name: String,
    pub kind: EntryKind,
    /// None for a database, a function, or a declaration with a mistake.
    pub ty: Option<String>,
    pub doc: Option<String>,
    /// None where only the database declares it.
    pub location: Option<FileRange>,
    pub attributes: Vec<SchemaAttribute>,
    pub references: Vec<SchemaReference>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaAttribute {
    pub name: String,
    pub ty: String,
    pub is_key: bool,
    pub is_optional: bool,
    pub is_computed: bool,
    /// The entry whose keys its values are.
    pub domain: Option<String>,
    pub doc: Option<String>,
    pub location: Option<FileRange>,
}

/// Attributes that hold keys of an entry, through their type or a `references` clause.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct SchemaReference {
    pub attributes: Vec<String>,
    pub target: String,
}

/// A declaration that a file has, imports or gets from its database.
pub(crate) struct Visible<'db> {
    pub path: &'db Path,
    pub kind: DeclaredKind,
    pub placed: Placed<'db>,
    pub definition: &'db Definition,
}

impl<'db> Analysis<'db> {
    pub fn schema(self, file: FileId) -> Vec<SchemaEntry> {
        let entry = |Visible { path, kind, placed, definition }: Visible| {
            let DeclaredKind::Entry(kind) = kind else { return None };
            let ty = self.semantics().entry_type(file, placed.item, path);
            let mut entry = SchemaEntry {
                name: path.to_string(),
                kind,
                ty: ty.as_ref().map(|ty| ty.abbreviated(FULL)),
                doc: definition.doc.clone(),
                location: self.source_range(placed.site(definition.name.span)),
                attributes: Vec::new(),
                references: Vec::new(),
            };
            ty.inspect(|ty| self.add_attributes(&mut entry, path, ty));
            Some(entry)
        };

        self.visible_declarations(file)
            .into_iter()
            .filter_map(entry)
            .collect()
    }

    fn add_attributes(self, entry: &mut SchemaEntry, path: &Path, ty: &Type) {
        let row = if ty.is_collection() { ty.row() } else { ty.clone() };
        let key = ty.as_relation().map_or(&[][..], |relation| &relation.key);
        for (position, field) in row.fields().iter().enumerate() {
            let is_key = key.contains(&position);
            let held = if let Type::List(list) = field.ty.present() {
                &list.item
            } else {
                &field.ty
            };
            let target = match held.present() {
                Type::Domain(domain) => Some(domain.target.clone()),
                _ => None,
            };
            let domain = target.filter(|target| !(is_key && key.len() == 1 && target == path));
            let attribute = self.schema_attribute(field, is_key, domain.map(|it| it.to_string()));
            entry
                .references
                .extend(attribute.domain.clone().map(|target| SchemaReference {
                    attributes: vec![attribute.name.clone()],
                    target,
                }));
            entry.attributes.push(attribute);
        }

        let clauses = if let Type::Tuple(tuple) = &row {
            &tuple.references[..]
        } else {
            &[]
        };
        entry.references.extend(clauses.iter().map(|clause| SchemaReference {
            attributes: clause.attributes.iter().map(|name| name.to_string()).collect(),
            target: clause.target.to_string(),
        }));
    }

    fn schema_attribute(
        self,
        field: &Field,
        is_key: bool,
        domain: Option<String>,
    ) -> SchemaAttribute {
        let defined = field.origin.and_then(|site| {
            let placed = self.placed(site.item)?;
            Some((placed, placed.definition(site.span)?))
        });
        let written = defined
            .and_then(|(placed, it)| Some(super::describe::one_line(placed.snippet(it.ty?))));
        SchemaAttribute {
            name: field.name.to_string(),
            is_computed: self.is_computed(field),
            ty: written.unwrap_or_else(|| field.ty.abbreviated(super::describe::BRIEF)),
            is_key,
            is_optional: field.ty.is_optional(),
            domain,
            doc: field.origin.and_then(|site| self.doc_of(site)),
            location: field.origin.and_then(|site| self.source_range(site)),
        }
    }

    /// Whether it is declared with `:=`.
    pub(crate) fn is_computed(self, field: &Field) -> bool {
        let defined = field
            .origin
            .and_then(|site| self.placed(site.item)?.definition(site.span));
        defined.is_some_and(|it| it.kind == NameKind::Attribute && !it.is_label && it.ty.is_none())
    }

    /// In the order of their declaration, with those that only the database has last.
    pub(crate) fn visible_declarations(self, file: FileId) -> Vec<Visible<'db>> {
        let mut seen: HashSet<&Path> = HashSet::default();

        // A file's own declaration hides one that it imports.
        let sources = self.compiler.visible_files(file).into_iter().rev();
        let mut by_file: Vec<Vec<Visible>> = sources
            .map(|source| self.declared_in(source).filter(|it| seen.insert(it.path)).collect())
            .collect();
        by_file.reverse();
        let mut found: Vec<Visible> = by_file.into_iter().flatten().collect();

        for stored in self.semantics().stored_entries(file) {
            for mut declared in self.declared_in(stored.file).filter(|it| seen.insert(it.path)) {
                // A copy is declared as a type of its name.
                if declared.path == stored.path {
                    declared.kind = DeclaredKind::Entry(stored.kind);
                }
                found.push(declared);
            }
        }

        found
    }

    fn declared_in(self, file: FileId) -> impl Iterator<Item = Visible<'db>> {
        let visible = move |Declaration { path, kind, statement, name }| {
            let placed = self.place(statement);
            Some(Visible { path, kind, placed, definition: placed.definition(name)? })
        };
        self.semantics().declarations(file).filter_map(visible)
    }
}
