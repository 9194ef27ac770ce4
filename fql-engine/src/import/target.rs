//! Describing a stored relation to the readers of its rows.

use fql_core::catalog::Catalog;
use fql_core::fault::{Code, Fault};
use fql_core::ir::Rules;
use fql_core::plan::Plan;
use fql_core::types::{Entries, Field, Path};
use fql_source::import::{Attribute, Target};

use crate::error::Error;
use crate::generated::visible_type;

pub(super) fn describe(
    catalog: &Catalog,
    path: &Path,
    rules: &Rules<Plan>,
) -> Result<Target, Error> {
    let ty = visible_type(catalog, path)?;
    let Some(relation) = ty.as_relation() else {
        let message = format!("`{path}` is {}, so it can't take rows", ty.describe());
        return Err(Fault::new(Code::TypeMismatch, message).into());
    };

    let stored = rules.row.fields().iter().enumerate();
    let mut attributes: Vec<Attribute> = stored
        .map(|(position, field)| attribute(field, position, rules))
        .collect();

    let visible = relation.row.fields().iter().map(|field| field.name.clone());
    let computed = visible.filter(|name| rules.row.position(name).is_none()).collect();

    // A value that is no tuple goes by the name that it has in results.
    let has_bare_values = relation.entries == Entries::Values;
    if has_bare_values && let Some((value, key)) = attributes.split_last_mut() {
        value.name = "value".into();
        while key.iter().any(|part| part.name == value.name) {
            value.name = format!("{}_", value.name).into();
        }
    }

    Ok(Target {
        relation: path.clone(),
        attributes,
        key_parts: rules.key_parts,
        has_bare_values,
        computed,
    })
}

fn attribute(field: &Field, position: usize, rules: &Rules<Plan>) -> Attribute {
    let rule = rules.columns.get(position);
    let is_generated = rule.is_some_and(|rule| rule.generated);
    let has_default = rule.is_some_and(|rule| rule.default.is_some());
    let is_required = !is_generated && !has_default && !field.ty.is_optional();
    Attribute { name: field.name.clone(), ty: field.ty.clone(), is_required, is_generated }
}
