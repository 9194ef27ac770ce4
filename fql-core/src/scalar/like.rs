//! `like` patterns.

use memchr::memmem::Finder;
use smol_str::SmolStr;

use super::cache::PatternCache;

thread_local! {
    static PATTERNS: PatternCache<LikePattern> = PatternCache::new();
}

pub(super) fn like(text: &str, pattern: &SmolStr) -> bool {
    PATTERNS
        .with(|cache| cache.get(pattern, LikePattern::new))
        .matches(text)
}

/// A pattern in which `%` is any text, `_` is any one code point and all else is itself.
///
/// The pieces between `%`s have fixed lengths, so the first place that fits each is the best, and
/// matching never goes back to an earlier piece.
#[derive(Clone, Debug)]
pub struct LikePattern {
    prefix: Piece,
    middle: Vec<Piece>,
    /// `None` where there is no `%`.
    suffix: Option<Piece>,
}

/// A part of a pattern without `%`.
#[derive(Clone, Debug)]
struct Piece {
    /// The text before the first `_`.
    head: Finder<'static>,
    /// The text after each `_`.
    tails: Vec<Box<str>>,
    code_points: usize,
}

impl LikePattern {
    pub fn new(pattern: &str) -> LikePattern {
        let mut pieces = pattern.split('%');
        let prefix = Piece::new(pieces.next().unwrap_or_default());
        let suffix = pieces.next_back().map(Piece::new);
        let middle = pieces.filter(|piece| !piece.is_empty()).map(Piece::new).collect();
        LikePattern { prefix, middle, suffix }
    }

    pub fn matches(&self, text: &str) -> bool {
        let Some(rest) = self.prefix.strip_from_start(text) else {
            return false;
        };
        let Some(suffix) = &self.suffix else {
            return rest.is_empty();
        };
        let Some(rest) = suffix.strip_from_end(rest) else {
            return false;
        };
        self.middle
            .iter()
            .try_fold(rest, |rest, piece| piece.after_first(rest))
            .is_some()
    }
}

impl Piece {
    fn new(piece: &str) -> Piece {
        let mut literals = piece.split('_');
        Piece {
            head: Finder::new(literals.next().unwrap_or_default()).into_owned(),
            tails: literals.map(Box::from).collect(),
            code_points: piece.chars().count(),
        }
    }

    fn strip_from_start<'a>(&self, text: &'a str) -> Option<&'a str> {
        let head = self.head.needle();
        if text.as_bytes().starts_with(head) {
            self.strip_tails(&text[head.len()..])
        } else {
            None
        }
    }

    fn strip_from_end<'a>(&self, text: &'a str) -> Option<&'a str> {
        let start = if self.tails.is_empty() {
            text.len().checked_sub(self.head.needle().len())?
        } else {
            text.char_indices().nth_back(self.code_points - 1)?.0
        };
        let (rest, end) = text.split_at_checked(start)?;
        self.strip_from_start(end).map(|_| rest)
    }

    /// What follows this piece's first match.
    fn after_first<'a>(&self, mut text: &'a str) -> Option<&'a str> {
        loop {
            text = &text[self.head.find(text.as_bytes())?..];
            if let Some(rest) = self.strip_tails(&text[self.head.needle().len()..]) {
                return Some(rest);
            }
            text = skip_one(text)?;
        }
    }

    fn strip_tails<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.tails
            .iter()
            .try_fold(text, |rest, tail| skip_one(rest)?.strip_prefix(&**tail))
    }
}

fn skip_one(text: &str) -> Option<&str> {
    let mut chars = text.chars();
    chars.next().map(|_| chars.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn by_definition(text: &[char], pattern: &[char]) -> bool {
        match (pattern, text) {
            ([], _) => text.is_empty(),
            (['%', rest @ ..], _) => (0..=text.len()).any(|at| by_definition(&text[at..], rest)),
            ([p, rest @ ..], [c, text @ ..]) => (p == c || *p == '_') && by_definition(text, rest),
            (_, []) => false,
        }
    }

    fn words(alphabet: &[char], longest: usize) -> Vec<Vec<char>> {
        let mut words = vec![vec![]];
        for at in 0.. {
            let word = words[at].clone();
            if word.len() == longest {
                break;
            }
            words.extend(alphabet.iter().map(|&c| [&word[..], &[c]].concat()));
        }
        words
    }

    #[test]
    fn agrees_with_the_definition_on_all_short_patterns() {
        let texts = words(&['a', 'é'], 5);
        for pattern in words(&['a', 'é', '%', '_'], 5) {
            let compiled = LikePattern::new(&String::from_iter(&pattern));
            for text in &texts {
                let found = compiled.matches(&String::from_iter(text));
                assert_eq!(found, by_definition(text, &pattern), "{text:?} like {pattern:?}");
            }
        }
    }

    #[test]
    fn many_wildcards_do_not_multiply_the_work() {
        let pattern = LikePattern::new(&format!("{}%b%", "%a_".repeat(200)));
        assert!(!pattern.matches(&"a".repeat(10_000)));
    }

    #[test]
    fn other_signs_are_themselves() {
        assert!(LikePattern::new("a\\_.*").matches("a\\\n.*"));
        assert!(!LikePattern::new("a.c").matches("abc"));
    }
}
