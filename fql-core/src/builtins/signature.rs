//! Taking a written signature apart, for the editor.

/// The parameters of a signature such as `take(input, n: int)`, as slices of it.
pub fn parameters(signature: &str) -> Vec<&str> {
    let mut found = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (at, c) in signature.char_indices() {
        match (c, depth) {
            ('(', 0) => {
                depth = 1;
                start = at + 1;
            }
            (',' | ')', 1) => {
                found.push(signature[start..at].trim());
                start = at + 1;
                if c == ')' {
                    break;
                }
            }
            ('(' | '[' | '{', 1..) => depth += 1,
            (')' | ']' | '}', 2..) => depth -= 1,
            _ => {}
        }
    }

    found.retain(|parameter| !parameter.is_empty());
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_at_the_outermost_commas() {
        assert_eq!(parameters("sort(input, ƒ, …)"), ["input", "ƒ", "…"]);
        assert_eq!(
            parameters("f(p: decimal(10, 2), t: {a: int, b: int}) -> (k: int) -> int"),
            ["p: decimal(10, 2)", "t: {a: int, b: int}"]
        );
        assert!(parameters("now() -> timestamp").is_empty());
    }
}
