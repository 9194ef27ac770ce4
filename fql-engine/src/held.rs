//! A value that outlives the expression that made it.

use std::ops::Range;

use fql_core::value::Value;

use crate::error::Runs;

#[derive(Clone)]
pub(crate) struct Held(Value);

impl Held {
    pub fn of(value: Value) -> Held {
        Held(value)
    }

    pub fn value(&self) -> Runs<Value> {
        Ok(self.0.clone())
    }

    pub fn is_absent(&self) -> bool {
        self.0.is_absent()
    }

    pub fn field(&self, position: usize) -> Runs<Held> {
        Ok(Held(self.0.fields().get(position).cloned().unwrap_or(Value::Absent)))
    }

    pub fn row_count(&self) -> Runs<usize> {
        Ok(self.0.items().len())
    }

    pub fn rows(&self, range: Range<usize>) -> Runs<Vec<Value>> {
        let items = self.0.items();
        Ok(items[range.start.min(items.len())..range.end.min(items.len())].to_vec())
    }
}
