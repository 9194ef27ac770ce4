//! What a cell's number format adds to its number: the shape of a code, or a currency or a unit.

use crate::text::number::CURRENCIES;

#[derive(Clone, Copy, PartialEq)]
enum Token {
    /// `0`, a digit that is always shown.
    Zero,
    /// `#` or `?`.
    Digit,
    Literal(char),
    /// A decimal point, a percent sign, a part of a date and the like.
    Other,
}

pub(super) enum NumberFormat {
    Plain,
    Code(Pattern),
    /// It shows this beside the number.
    Unit(String),
}

/// A format such as `00000`, `"INV-"0000` or `(000) 000-0000`.
pub(super) struct Pattern(Vec<Token>);

impl NumberFormat {
    pub fn of(format: &str) -> NumberFormat {
        let tokens = tokens(format);
        if is_code(&tokens) {
            return NumberFormat::Code(Pattern(tokens));
        }

        let literals: String = tokens.iter().filter_map(|token| token.literal()).collect();
        match literals.trim_matches([' ', '\u{a0}', '(', ')', '-', '+']) {
            "" => NumberFormat::Plain,
            unit => NumberFormat::Unit(unit.to_owned()),
        }
    }
}

impl Token {
    fn is_digit(self) -> bool {
        matches!(self, Token::Zero | Token::Digit)
    }

    fn literal(self) -> Option<char> {
        if let Token::Literal(character) = self {
            Some(character)
        } else {
            None
        }
    }
}

impl Pattern {
    /// The number as the sheet shows it. Digits fill the places from the right.
    pub fn show(&self, number: u64) -> String {
        let mut digits = number.to_string();
        let first_place = self.0.iter().position(|token| token.is_digit());
        let mut reversed = String::new();

        for (at, token) in self.0.iter().enumerate().rev() {
            reversed.extend(match token {
                Token::Zero => digits.pop().or(Some('0')),
                Token::Digit => digits.pop(),
                other => other.literal(),
            });
            if Some(at) == first_place {
                reversed.extend(digits.chars().rev());
            }
        }
        reversed.chars().rev().collect()
    }
}

/// Whether it pads with zeros or has dashes among its digits, as no amount does.
fn is_code(tokens: &[Token]) -> bool {
    let Some(first) = tokens.iter().position(|token| token.is_digit()) else {
        return false;
    };
    let places = &tokens[first..];
    let is_foreign = |token: &Token| match token {
        Token::Literal(character) => character.is_ascii_digit() || CURRENCIES.contains(character),
        other => *other == Token::Other,
    };

    let is_padded = places[0] == Token::Zero && places.len() > 1;
    !tokens.iter().any(is_foreign)
        && places.last().is_some_and(|token| token.is_digit())
        && (is_padded || places.contains(&Token::Literal('-')))
}

/// The tokens of the section for positive numbers, which is the first.
fn tokens(format: &str) -> Vec<Token> {
    // Excel's format for telephone numbers has a section for short ones first.
    let format = match format.split_once(';') {
        Some((_, long)) if format.starts_with("[<=") => long,
        _ => format,
    };

    let mut characters = format.chars();
    let mut tokens = Vec::new();
    while let Some(character) = characters.next() {
        match character {
            ';' => break,
            '0' => tokens.push(Token::Zero),
            '#' | '?' => tokens.push(Token::Digit),
            '\\' => tokens.extend(characters.next().map(Token::Literal)),
            '"' => tokens.extend(characters.by_ref().take_while(|&c| c != '"').map(Token::Literal)),
            // These only leave room for the next character, or fill the cell with it.
            '_' | '*' => _ = characters.next(),
            // A colour, a condition, or a currency with its locale, as in `[$€-407]`.
            '[' => {
                let inside: String = characters.by_ref().take_while(|&c| c != ']').collect();
                let currency = inside.strip_prefix('$').and_then(|it| it.split('-').next());
                if let Some(currency) = currency.filter(|it| !it.is_empty()) {
                    tokens.extend(currency.chars().map(Token::Literal));
                    tokens.push(Token::Other);
                }
            }
            '$' | '-' | '+' | '(' | ')' | ' ' => tokens.push(Token::Literal(character)),
            _ if character.is_ascii() => tokens.push(Token::Other),
            _ => tokens.push(Token::Literal(character)),
        }
    }

    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_told_from_amounts() {
        for (format, number, expected) in [
            ("00000", 501, "code 00501"),
            ("00", 12345, "code 12345"),
            (r"000\-00\-0000", 12345678, "code 012-34-5678"),
            (r#""INV-"0000"#, 12345, "code INV-12345"),
            ("(000) 000-0000", 4155551234, "code (415) 555-1234"),
            (r"[<=9999999]###\-####;\(###\)\ ###\-####", 4155551234, "code (415) 555-1234"),
            (r#""$"00"#, 5, "unit $"),
            (r#"00" kg""#, 5, "unit kg"),
            (r"#,##0.00\ [$€-407]", 5, "unit €"),
            (r"# ##0_);[Red]\(# ##0\)", 5, "plain"),
            ("General", 5, "plain"),
            ("0.00E+00", 5, "plain"),
            ("0", 5, "plain"),
        ] {
            let found = match NumberFormat::of(format) {
                NumberFormat::Plain => "plain".to_owned(),
                NumberFormat::Code(pattern) => format!("code {}", pattern.show(number)),
                NumberFormat::Unit(unit) => format!("unit {unit}"),
            };
            assert_eq!(found, expected, "{format}");
        }
    }
}
