//! Inferring a join's condition from foreign keys, where it has no `on`.
//!
//! The members are the nodes of a *join graph*. There is an edge wherever one member has a foreign
//! key to a relation whose key is another member's whole key. The graph must be connected, and have
//! at most one edge between two members. The condition is then all its edges' equalities.

use fql_syntax::quote_name;

use super::joins::Member;
use crate::check::expression::keys::domain_key;
use crate::check::report::listed;
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Comparison, Expr};
use crate::source::Site;
use crate::types::{Field, Path, RelationType, Type};

/// The equalities that one foreign key makes between two members.
pub(in crate::check) struct JoinEdge {
    /// The position of the earlier member.
    pub left: usize,
    /// The position of the later one.
    pub right: usize,
    /// Each has the left member's side first.
    pub equalities: Vec<(Expr, Expr)>,
    /// The condition as `on` would have it.
    pub text: String,
}

/// An attribute whose type is a domain, or the attributes of a `references` clause.
struct ForeignKey<'a> {
    target: &'a Path,
    /// The attributes' positions in the row.
    positions: Vec<usize>,
}

impl JoinEdge {
    fn has_same_equalities(&self, other: &JoinEdge) -> bool {
        self.equalities.len() == other.equalities.len()
            && self.equalities.iter().all(|pair| other.equalities.contains(pair))
    }
}

impl Checker<'_> {
    pub(super) fn inferred_join_condition(
        &mut self,
        members: &[Member],
        site: Site,
    ) -> CheckResult<Expr> {
        let edges = self.unambiguous_edges(members, site)?;
        self.require_connected(members, &edges, site)?;
        self.lint_join(&edges, members.len(), site);

        let equalities = edges.into_iter().flat_map(|edge| edge.equalities);
        let conditions = all(equalities.map(|(left, right)| {
            // Two absent foreign keys are equal, but are no match.
            let may_both_be_absent = left.ty.is_optional() && right.ty.is_optional();
            let present = if may_both_be_absent {
                left.defined()
            } else {
                Expr::bool(true)
            };
            let equal = self.compare_at(Comparison::Eq, left, right, site)?;
            Ok(Expr::all([present, equal]))
        }))?;
        Ok(Expr::all(conditions))
    }

    /// The graph's edges, or an error if two members have different ones between them.
    fn unambiguous_edges(&mut self, members: &[Member], site: Site) -> CheckResult<Vec<JoinEdge>> {
        let mut edges: Vec<JoinEdge> = Vec::new();
        for edge in (0..members.len()).flat_map(|from| edges_from(members, from)) {
            match edges
                .iter()
                .find(|known| known.left == edge.left && known.right == edge.right)
            {
                None => edges.push(edge),
                // Members with the same key each find this edge to the other.
                Some(known) if known.has_same_equalities(&edge) => {}
                Some(known) => {
                    let left = &members[edge.left].field.name;
                    let right = &members[edge.right].field.name;
                    let message =
                        format!("`{left}` and `{right}` can be joined in more than one way");
                    let hint = format!("choose with `on: {}` or `on: {}`", known.text, edge.text);
                    return Err(self.error(Code::AmbiguousJoin, site, message).hint(hint).done());
                }
            }
        }
        Ok(edges)
    }

    fn require_connected(
        &mut self,
        members: &[Member],
        edges: &[JoinEdge],
        site: Site,
    ) -> CheckResult<()> {
        // Spread from the first member, over any edge of which just one end is reached.
        let mut is_reached = vec![false; members.len()];
        is_reached[0] = true;
        while let Some(edge) = edges
            .iter()
            .find(|edge| is_reached[edge.left] != is_reached[edge.right])
        {
            is_reached[edge.left] = true;
            is_reached[edge.right] = true;
        }
        if !is_reached.contains(&false) {
            return Ok(());
        }

        // An attribute with a mistake may be the missing foreign key.
        if members
            .iter()
            .any(|member| member.rows.ty.contains(&|ty| *ty == Type::Unknown))
        {
            return Err(self.already_reported());
        }

        let names = |wanted: bool| {
            let side = members
                .iter()
                .zip(&is_reached)
                .filter(|(_, reached)| **reached == wanted);
            listed(side.map(|(member, _)| member.field.name.as_str()))
        };
        let message = format!("no shared domain connects {} with {}", names(true), names(false));
        let hint = "add the relation that links them, or give the whole condition with \
                    `on: …`; `on: true` pairs all with all";
        Err(self.error(Code::AmbiguousJoin, site, message).hint(hint).done())
    }
}

/// The edges that the foreign keys of the member at `from` make to the others.
fn edges_from(members: &[Member], from: usize) -> Vec<JoinEdge> {
    let referrer = &members[from];

    let mut edges = Vec::new();
    for foreign_key in foreign_keys(&referrer.rows.row.ty) {
        for (to, referenced) in members.iter().enumerate() {
            let Some(relation) = referenced.rows.ty.as_relation() else {
                continue;
            };
            if to == from || !is_keyed_by(relation, foreign_key.target) {
                continue;
            }

            let mut equalities = equalities(referrer, &foreign_key, referenced, relation);
            if to < from {
                for (ours, theirs) in &mut equalities {
                    std::mem::swap(ours, theirs);
                }
            }
            let text = condition_text(referrer, &foreign_key, referenced, relation);
            edges.push(JoinEdge { left: from.min(to), right: from.max(to), equalities, text });
        }
    }
    edges
}

fn foreign_keys(row: &Type) -> Vec<ForeignKey<'_>> {
    let mut found = Vec::new();
    for (position, field) in row.fields().iter().enumerate() {
        if let Type::Domain(domain) = field.ty.present() {
            found.push(ForeignKey { target: &domain.target, positions: vec![position] });
        }
    }

    if let Type::Tuple(tuple) = row {
        for clause in &tuple.references {
            let positions = clause.attributes.iter().filter_map(|name| row.position(name));
            found.push(ForeignKey { target: &clause.target, positions: positions.collect() });
        }
    }
    found
}

/// Whether a relation's whole key is in the target's domain.
fn is_keyed_by(relation: &RelationType, target: &Path) -> bool {
    let is_in_domain = |part: &Field| match part.ty.present() {
        Type::Domain(domain) => domain.target == *target,
        _ => false,
    };
    relation.keyed_like.as_ref() == Some(target)
        || (relation.key.len() == 1 && relation.key_fields().all(is_in_domain))
}

/// The foreign key's parts, each with its part of the key of `referenced`, whose type is
/// `relation`.
fn equalities(
    referrer: &Member,
    foreign_key: &ForeignKey,
    referenced: &Member,
    relation: &RelationType,
) -> Vec<(Expr, Expr)> {
    let mut ours = referrer.rows.row.attrs(&foreign_key.positions);

    // One attribute may hold a whole key of several parts. It is taken apart, unless it may be
    // absent. Then it is compared with the tuple of the key parts.
    if let [whole] = ours.as_slice()
        && relation.key.len() > 1
        && !whole.ty.is_optional()
    {
        ours = domain_key(whole, relation);
    }
    let theirs = if ours.len() == relation.key.len() {
        referenced.rows.row.attrs(&relation.key)
    } else {
        vec![Expr::tuple(referenced.rows.key.iter().cloned())]
    };

    ours.into_iter().zip(theirs).collect()
}

/// Those equalities as FQL: `.orders.tea == .teas.code`.
fn condition_text(
    referrer: &Member,
    foreign_key: &ForeignKey,
    referenced: &Member,
    relation: &RelationType,
) -> String {
    let path = |member: &Member, field: &Field| {
        format!(".{}.{}", quote_name(&member.field.name), quote_name(&field.name))
    };
    let fields = referrer.rows.row.ty.fields();
    let ours = foreign_key
        .positions
        .iter()
        .map(|&position| path(referrer, &fields[position]));

    let mut theirs: Vec<String> =
        relation.key_fields().map(|part| path(referenced, part)).collect();
    if foreign_key.positions.len() < theirs.len() {
        theirs = vec![format!("({})", theirs.join(", "))];
    }

    let equalities: Vec<String> = ours
        .zip(theirs)
        .map(|(ours, theirs)| format!("{ours} == {theirs}"))
        .collect();
    equalities.join(" and ")
}
