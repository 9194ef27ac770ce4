//! Going through the entries of a tuple or a database, as `db |> map(count)` does.
//!
//! The entries' types differ, so there is no loop in the IR. The checker unrolls it, and checks the
//! entry function once for each entry.

use crate::check::expression::function::Function;
use crate::check::expression::singleton;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Op, View};
use crate::source::Site;
use crate::types::{Field, Type};

impl<'db> Checker<'db> {
    /// `body` of each entry, given its field and its value. The result is absent where the entry
    /// is.
    pub(super) fn map_tuple_entries(
        &mut self,
        tuple: &Expr,
        mut body: impl FnMut(&mut Self, &Field, Expr) -> CheckResult<Expr>,
    ) -> CheckResult<Vec<(Field, Expr)>> {
        // An entry such as `a: absent` never has a value.
        let mut entries = tuple.entries();
        entries.retain(|(field, _)| *field.ty.present() != Type::Nothing);

        self.generic_depth += 1;
        let first_problem = self.problems.len();
        let mut starts = Vec::new();
        let results = all(entries.into_iter().map(|(field, value)| {
            let start = self.problems.len();
            starts.push(start);
            let has_failed = self.has_errors_since(first_problem);
            let result = self.if_present(value, |checker, value| body(checker, &field, value));

            // The same mistake shows for many entries. The first is enough, with its name.
            if has_failed {
                self.problems.truncate(start);
            }
            for problem in self.problems[start..].iter_mut().filter(|it| !it.code.is_doubt()) {
                problem.message += &format!(" (for the entry `{}`)", field.name);
            }
            Ok((field, result?))
        }));

        self.keep_shared_lints(&starts);
        self.generic_depth -= 1;
        results
    }

    /// Applies an entry function to a tuple's entry, whose key is its name.
    pub(super) fn apply_to_tuple_entry(
        &mut self,
        function: &Function<'db>,
        field: &Field,
        value: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        self.apply_to_entry(function, &[Expr::string(&field.name)], value, site)
    }

    /// The list of a tuple's values that are present, or of a function's results for them.
    pub(super) fn tuple_values(
        &mut self,
        tuple: Expr,
        function: Option<&Function<'db>>,
        site: Site,
    ) -> CheckResult<Expr> {
        self.with_value(tuple, |checker, tuple| {
            // A list of one for each entry tells an absent entry from an absent result.
            let singletons = checker.map_tuple_entries(&tuple, |checker, field, value| {
                let value = match function {
                    Some(function) => checker.apply_to_tuple_entry(function, field, value, site)?,
                    None => value,
                };
                Ok(singleton(value))
            })?;

            let items = singletons.iter().map(|(_, list)| (Expr::unread(list.ty.row()), site));
            let (_, item) = checker.unified(items.collect(), "the entries")?;

            let widened = singletons.into_iter().map(|(_, list)| {
                let ty = Type::list(item.clone()).optional_if(list.ty.is_optional());
                checker.widen(list, &ty, site)
            });
            Ok(checker.concat_present(widened.collect(), item))
        })
    }

    /// The names of a tuple's entries that are present.
    pub(in crate::check) fn keys_of_tuple(&self, tuple: Expr) -> Expr {
        self.ir.bind(tuple, |tuple| {
            let mut singletons = Vec::new();
            for (field, value) in tuple.entries() {
                let mut name = singleton(Expr::string(&field.name));
                if value.ty.is_optional() {
                    name = Expr::when(value.defined(), name);
                }
                singletons.push(name);
            }
            self.concat_present(singletons, Type::String)
        })
    }

    /// The concatenation of these lists, of which an absent one counts as empty.
    pub(super) fn concat_present(&self, lists: Vec<Expr>, item: Type) -> Expr {
        let lists = lists.into_iter().map(|list| self.or_empty(list, &item)).collect();
        Expr::concat(lists, item)
    }

    /// `list ?? []`
    fn or_empty(&self, list: Expr, item: &Type) -> Expr {
        let ty = Type::list(item.clone());
        let empty = || Expr::list(Vec::new(), item.clone());
        match list.view() {
            // `if c then [x] else absent` needs no second test.
            View::If { condition, then, otherwise }
                if then.op == Op::List && otherwise.as_const().is_some_and(|it| it.is_absent()) =>
            {
                Expr::choose(condition.clone(), then.clone(), empty(), ty)
            }
            _ if list.ty.is_optional() => self.ir.or_else(list, empty(), ty),
            _ => list,
        }
    }
}
