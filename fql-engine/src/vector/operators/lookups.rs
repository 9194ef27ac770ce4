//! Finding rows by equal values: by a stored key, through an index, or in a hash table.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use arrow_buffer::ScalarBuffer;
use fql_core::ir::{Access, Expr, Local, Lookup, Op, Yields};
use fql_core::types::{Field, Path, Type};

use super::pipeline::{KeyedRows, Pipeline};
use super::stages::{Stage, Work};
use crate::error::{ExecError, ExecResult};
use crate::evaluate::vanished;
use crate::vector::Engine;
use crate::vector::data::{Lists, NONE, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::stored::{Spans, StoredTable};

/// Searching a table for a key that is no integer costs about as much as hashing this many rows.
const SEARCH_COST: usize = 32;

/// Rows by their keys.
struct Hashed {
    coder: KeyTable,
    /// The number of each row's key.
    numbers: Selection,
    items: Vector,
    /// For each number. Joins need the lists, counts the lengths, and `any` neither.
    lens: OnceLock<ScalarBuffer<u32>>,
    lists: OnceLock<Lists>,
}

/// The rows of a stored relation by their first key parts.
struct HashedKeys(Hashed);

impl Hashed {
    fn new<'t>(
        engine: &Engine,
        types: impl IntoIterator<Item = &'t Type>,
        keys: &[Vector],
        items: Vector,
    ) -> ExecResult<Hashed> {
        let mut coder = KeyTable::new(types);
        let mut numbers = Vec::with_capacity(items.len());
        let step = engine.batch * 4;
        for start in (0..items.len()).step_by(step) {
            let rows = Selection::range(start, step.min(items.len() - start));
            engine.limits.reserve(rows.len() * 32 * keys.len())?;
            numbers.extend(
                coder
                    .add(&keys.iter().map(|key| key.pick(&rows)).collect::<Vec<_>>(), rows.len())?,
            );
        }

        coder.finish();
        Ok(Hashed {
            coder,
            numbers: numbers.into(),
            items,
            lens: OnceLock::new(),
            lists: OnceLock::new(),
        })
    }

    fn lengths(&self, found: &[u32]) -> ScalarBuffer<u32> {
        spread(
            self.lens.get_or_init(|| {
                Lists::of_owners(&self.numbers, self.coder.len(), Vector::unread(0)).lens
            }),
            found,
        )
    }

    fn lists(&self, found: &[u32]) -> Lists {
        let lists = self
            .lists
            .get_or_init(|| Lists::grouped(&self.numbers, self.coder.len(), self.items.clone()));
        Lists {
            starts: spread(&lists.starts, found),
            lens: spread(&lists.lens, found),
            items: lists.items.clone(),
        }
    }
}

/// The value for each number, and 0 for [`NONE`].
fn spread(values: &[u32], numbers: &[u32]) -> ScalarBuffer<u32> {
    numbers
        .iter()
        .map(|&number| values.get(number as usize).copied().unwrap_or(0))
        .collect()
}

/// Whether equal values of these types are stored alike, which decimals of two scales are not.
fn are_alike(a: &Type, b: &Type) -> bool {
    a.present().fits(&b.optional()) || b.present().fits(&a.optional())
}

impl Engine<'_> {
    pub(super) fn lookup(&self, lookup: &Lookup, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let input = &expr.args[0];
        let wanted = expr.lookup_sides().1;
        let lists = match (&lookup.access, &input.op) {
            (Access::Key, Op::Stored(_)) => {
                self.find_stored(input, &self.values(wanted, frame)?, frame)?
            }
            (Access::Index(index), Op::Stored(_)) => self.find_indexed(index, expr, frame)?,
            _ => match self.probe(lookup, expr, frame)? {
                Some((hashed, found)) => hashed.lists(&found),
                None => return self.by_values(expr, frame),
            },
        };

        match lookup.yields {
            Yields::Rows => Ok(Vector::lists(lists)),
            Yields::Row if lists.lens.contains(&0) => Err(vanished()),
            Yields::Row => Ok(lists.items.pick(&Selection::List(lists.starts))),
            Yields::Optional => Vector::optional(
                lists
                    .spans()
                    .map(|(start, len)| if len > 0 { start } else { NONE })
                    .collect::<Vec<_>>(),
                lists.items.clone(),
            ),
        }
    }

    /// How many rows each list has. A hash table needn't put its rows in order for that.
    pub(super) fn list_lengths(&self, list: &Expr, frame: &Frame) -> ExecResult<ScalarBuffer<u32>> {
        if let Op::Lookup(lookup @ Lookup { access: Access::Hash, yields: Yields::Rows, .. }) =
            &list.op
            && let Some((hashed, found)) = self.timed(list, || self.probe(lookup, list, frame))?
        {
            let lens = hashed.lengths(&found);
            self.count_rows(list, lens.iter().map(|&len| len as usize).sum());
            return Ok(lens);
        }
        Ok(self.lists(list, frame)?.lens)
    }

    /// The hash table, which is made once for all rows with one input, and each row's number in it.
    fn probe(
        &self,
        lookup: &Lookup,
        expr: &Expr,
        frame: &Frame,
    ) -> ExecResult<Option<(Arc<Hashed>, Vec<u32>)>> {
        let input = &expr.args[0];
        let (keys, wanted) = expr.lookup_sides();
        if !keys
            .iter()
            .zip(wanted)
            .all(|(key, wanted)| are_alike(&key.ty, &wanted.ty))
        {
            return Ok(None);
        }

        let is_read = |local| {
            input.reads(local) || (local != lookup.row && keys.iter().any(|key| key.reads(local)))
        };
        let home = frame.home(is_read).0;
        let mut wanted = self.values(wanted, frame)?;
        let has_owners = home.len() > 1;
        let hash = |mut rows: KeyedRows| {
            rows.keys
                .extend(has_owners.then(|| Vector::of_positions(&rows.owners)));
            let types = keys.iter().map(|key| &key.ty).chain(has_owners.then_some(&Type::Int));
            Hashed::new(self, types, &rows.keys, rows.items)
        };

        let is_first = || {
            home.memoised(expr, || Ok(AtomicBool::new(true)))
                .map(|first| first.swap(false, Ordering::Relaxed))
        };
        let hashed = if !has_owners && frame.repeats == 1 && is_first()? {
            Arc::new(hash(self.rows_among(lookup.row, expr, &wanted, home)?)?)
        } else {
            let (hashed, owners) = frame.shared(expr, is_read, |home| {
                hash(self.collect_keyed(input, lookup.row, keys, home)?)
            })?;
            wanted.extend(has_owners.then(|| Vector::of_positions(&owners)));
            hashed
        };

        let found = hashed.coder.find(&wanted, frame.len())?;
        Ok(Some((hashed, found)))
    }

    /// The input of a lookup that is asked just once, without most of the rows that it isn't asked
    /// for. Where the input is groups by the lookup's keys, the others are never made.
    fn rows_among(
        &self,
        row: Local,
        lookup: &Expr,
        wanted: &[Vector],
        home: &Frame,
    ) -> ExecResult<KeyedRows> {
        let input = &lookup.args[0];
        let keys = lookup.lookup_sides().0;
        let input = if input.op == Op::Shared { &input.args[0] } else { input };
        let coder = |(key, wanted): (&Expr, &Vector)| {
            let mut coder = KeyTable::new([&key.ty]);
            let present = if key.ty.is_optional() {
                wanted.clone()
            } else {
                wanted.present()?.1
            };
            coder.add(std::slice::from_ref(&present), present.len())?;
            coder.finish();
            Ok(coder)
        };

        // A tuple that is wanted may have an absent attribute where the key's type has none.
        let coders = keys
            .iter()
            .zip(wanted)
            .map(|pair| pair.0.ty.present().is_scalar().then(|| coder(pair)).transpose());
        let coders: Vec<Option<KeyTable>> = coders.collect::<ExecResult<_>>()?;
        let asked = keys
            .iter()
            .zip(&coders)
            .filter_map(|(key, coder)| Some((key, coder.as_ref()?)));
        let pipeline = if let (Op::Group { row: member, aggregates, .. }, [members, args @ ..]) =
            input.parts()
        {
            let group_key =
                |key: &Expr| args[..args.len() - aggregates.len()].get(key.field_of(row)?);
            let mut pipeline = self.pipeline(members, home)?;
            pipeline.stages.extend(asked.filter_map(|(key, coder)| {
                Some(Stage { step: input, row: *member, work: Work::Among(group_key(key)?, coder) })
            }));
            Pipeline::of_lists(self.groups_of(&pipeline, input, home)?, self.batch, Vec::new())
        } else {
            let mut pipeline = self.pipeline(input, home)?;
            pipeline.stages.extend(asked.map(|(key, coder)| Stage {
                step: lookup,
                row,
                work: Work::Among(key, coder),
            }));
            pipeline
        };

        self.gather(&pipeline, Some((row, keys)), home)
    }

    /// The rows whose value is in a list, if the list is the same for all.
    pub(super) fn select_hashed_members(
        &self,
        expr: &Expr,
        values: &Vector,
        frame: &Frame,
    ) -> ExecResult<Option<Selection>> {
        let list = &expr.args[1];
        let item = expr.args[1].ty.row();
        let home = frame.home(|local| list.reads(local)).0;
        if home.len() > 1
            || !are_alike(&expr.args[0].ty, &item)
            || (frame.len() == 1 && frame.repeats == 1)
        {
            return Ok(None);
        }

        let hashed = home.memoised(expr, || {
            let items = self.lists(list, home)?.items_of(0);
            Hashed::new(self, [&item], std::slice::from_ref(&items), items.clone())
        })?;
        let found = hashed.coder.find(std::slice::from_ref(values), frame.len())?;
        Ok(Some(Selection::of_mask(found.into_iter().map(|number| number != NONE))))
    }

    /// The rows of a stored relation that have these first key parts.
    pub(super) fn find_stored(
        &self,
        table: &Expr,
        wanted: &[Vector],
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let relation = self.relation(table, frame)?;
        let len = wanted.first().map_or(frame.len(), Vector::len);
        let (stored, rows) = &*relation;
        let row = table.ty.row();
        if stored.key_bounds().is_some()
            || len.saturating_mul(frame.repeats).saturating_mul(SEARCH_COST) < rows.len()
            || wanted.is_empty()
        {
            let found = stored.find(wanted, len)?;
            return Ok(Lists {
                starts: found.starts.into(),
                lens: found.lens.into(),
                items: rows.clone(),
            });
        }

        // The same table may be asked by more or fewer parts, so only the first is hashed.
        let HashedKeys(hashed) = &*frame.outermost().memoised(table, || {
            Hashed::new(
                self,
                [&row.fields()[0].ty],
                std::slice::from_ref(stored.column(0)),
                rows.clone(),
            )
            .map(HashedKeys)
        })?;

        let lists = hashed.lists(&hashed.coder.find(&wanted[..1], len)?);
        let found = stored.narrowed(
            Spans { starts: lists.starts.to_vec(), lens: lists.lens.to_vec() },
            wanted,
            1,
        )?;
        Ok(Lists { starts: found.starts.into(), lens: found.lens.into(), items: rows.clone() })
    }

    /// An index is a table of its key parts, then those of the relation's key.
    fn find_indexed(&self, index: &Path, expr: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let table = &expr.args[0];
        let (keys, wanted) = expr.lookup_sides();
        let Op::Stored(stored) = &table.op else {
            return Err(ExecError::internal("an index has no relation"));
        };

        let row = table.ty.row();
        let width = self.context.table(index, stored.state)?.schema().columns.len();
        let own = width - stored.key_parts;

        // The parts that are not looked for are never read, so their types don't matter.
        let index_part = |part: usize| {
            Field::new("key", keys.get(part).map_or(Type::Nothing, |key| key.ty.optional()))
        };
        let index_row = Type::tuple(
            (0..own)
                .map(index_part)
                .chain(row.fields()[..stored.key_parts].iter().cloned())
                .collect(),
        );
        let index = frame.outermost().memoised(expr, || {
            StoredTable::new(self.context.table(index, stored.state)?, index_row)
        })?;
        let entries = index.find(&self.values(wanted, frame)?, frame.len())?;
        let entries = Lists {
            starts: entries.starts.into(),
            lens: entries.lens.into(),
            items: index.rows(None),
        };
        Vector::check_len(entries.total())?;
        let (owners, entries) = entries.expanded();
        let keys: Vec<Vector> = (own..width)
            .map(|part| entries.attr(part))
            .collect::<ExecResult<_>>()?;
        let relation = self.relation(table, frame)?;
        let found = relation.0.find(&keys, entries.len())?;
        if found.lens.contains(&0) {
            return Err(ExecError::internal("an index has a key that its relation lacks"));
        }

        let mut rows: Vec<(u32, u32)> =
            owners.positions().iter().copied().zip(found.starts).collect();
        rows.sort_unstable();
        Ok(Lists::of_owners(
            &owners,
            frame.len(),
            relation
                .1
                .pick(&rows.into_iter().map(|(_, position)| position).collect()),
        ))
    }
}
