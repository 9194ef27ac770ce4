//! Compiled patterns, kept so that each row doesn't compile its own.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use smol_str::SmolStr;

/// Small, since a compiled regex can take megabytes and each thread has its own cache.
const CAPACITY: usize = 32;

pub(super) struct PatternCache<T>(RefCell<HashMap<SmolStr, Rc<T>>>);

impl<T> PatternCache<T> {
    pub fn new() -> PatternCache<T> {
        PatternCache(RefCell::default())
    }

    pub fn get(&self, pattern: &SmolStr, compile: impl FnOnce(&str) -> T) -> Rc<T> {
        let mut compiled = self.0.borrow_mut();
        if let Some(found) = compiled.get(pattern) {
            return Rc::clone(found);
        }
        if compiled.len() == CAPACITY {
            compiled.clear();
        }

        let new = Rc::new(compile(pattern));
        compiled.insert(pattern.clone(), Rc::clone(&new));
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compiles_once_and_stays_small() {
        let cache = PatternCache::new();
        for n in 0..3 * CAPACITY {
            let pattern = SmolStr::from(n.to_string());
            assert_eq!(*cache.get(&pattern, |_| n), n);
            assert_eq!(*cache.get(&pattern, |_| usize::MAX), n);
            assert!(cache.0.borrow().len() <= CAPACITY);
        }
    }
}
