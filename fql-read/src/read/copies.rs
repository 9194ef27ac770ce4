//! Files of a folder that repeat others: an archive beside what it held, or a file behind a link.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::folder::Entry;
use super::format::{is_arrow_extension, split_extension, split_packed_name};
use crate::context::Context;
use crate::text::all_listed;

pub(super) struct Copies<'a> {
    pub folder: &'a Entry,
    pub context: &'a Context,
}

/// Of the files of one stem, those of the first kind are read, or else the first of the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// Also with gzip, as a rotated log has it, which repeats nothing.
    Plain,
    Arrow,
    Packed,
}

impl Precedence {
    fn of(file: &Entry) -> Precedence {
        let extension = split_packed_name(&file.shown).1;
        let last_extension = split_extension(&file.shown).1;

        if last_extension != extension && last_extension != "gz" {
            Precedence::Packed
        } else if is_arrow_extension(&extension) {
            Precedence::Arrow
        } else {
            Precedence::Plain
        }
    }
}

impl Copies<'_> {
    pub fn leave_out(&self, files: &mut Vec<Entry>) {
        self.leave_out_linked(files);
        self.leave_out_namesakes(files);
    }

    /// A link such as `latest` leads to files that are read under their own names.
    fn leave_out_linked(&self, files: &mut Vec<Entry>) {
        let Ok(root) = self.folder.path.canonicalize() else {
            return;
        };

        let unlinked = |file: &Entry| root.join(self.relative(file));
        let mut read: BTreeSet<PathBuf> = files.iter().map(unlinked).collect();
        let mut repeats = Vec::new();

        files.retain(|file| {
            let Ok(real) = file.path.canonicalize() else {
                return true;
            };
            let is_kept = file.depth == 0 || real == unlinked(file) || read.insert(real);
            if !is_kept {
                repeats.push(self.name(file));
            }
            is_kept
        });

        if !repeats.is_empty() {
            self.note(format!("left out {}, where links repeat other files", all_listed(&repeats)));
        }
    }

    fn leave_out_namesakes(&self, files: &mut Vec<Entry>) {
        let mut by_stem: BTreeMap<_, Vec<&Entry>> = BTreeMap::new();
        for file in files.iter() {
            let stem = split_packed_name(&file.shown).0;
            by_stem.entry((file.path.parent(), stem)).or_default().push(file);
        }

        let mut left_out = BTreeSet::new();
        for mut namesakes in by_stem.into_values() {
            namesakes.sort_by_key(|file| Precedence::of(file));
            let plain = namesakes.partition_point(|file| Precedence::of(file) == Precedence::Plain);
            let (read, copies) = namesakes.split_at(plain.max(1));

            if read.len() > 1 {
                self.note(format!(
                    "read each of {}, which may hold the same rows; to read only one, name it",
                    self.names(read)
                ));
            }

            if !copies.is_empty() {
                self.note(format!(
                    "left out {}, which may repeat {}; to read one, add its path to the command",
                    self.names(copies),
                    self.names(read)
                ));
            }

            left_out.extend(copies.iter().map(|file| file.path.clone()));
        }

        files.retain(|file| !left_out.contains(&file.path));
    }

    fn relative<'a>(&self, file: &'a Entry) -> &'a Path {
        file.path.strip_prefix(&self.folder.path).unwrap_or(&file.path)
    }

    fn name(&self, file: &Entry) -> String {
        self.relative(file).display().to_string()
    }

    fn names(&self, files: &[&Entry]) -> String {
        all_listed(&files.iter().map(|file| self.name(file)).collect::<Vec<_>>())
    }

    fn note(&self, note: String) {
        self.context.note(&self.folder.shown.to_string_lossy(), note);
    }
}
