//! What a column's name says of its values, where they leave a doubt.

const CODES: &str = "version versions ver release build firmware code codes sku isbn ean upc zip \
    postcode postal phone telephone tel mobile fax dial ip ssn icd icd9 icd10 diagnosis section chapter \
    clause wbs";
const AMOUNTS: &str = "price prices amount cost costs total sum rate fee value weight size time \
    score coverage count share percent pct";
const DATES: &str = "date dates datum day time timestamp when since until born birthday dob created \
    updated modified joined hired sold ordered shipped due start end at on";

pub(super) fn is_code(name: &str) -> bool {
    has_word(name, CODES) && !is_amount(name)
}

pub(super) fn is_amount(name: &str) -> bool {
    has_word(name, AMOUNTS)
}

pub(super) fn is_date(name: &str) -> bool {
    has_word(name, DATES)
}

/// Words are parted by punctuation, or as in `zipCode`.
fn has_word(name: &str, words: &str) -> bool {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for letter in name.chars() {
        if follows_lower_case && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
        follows_lower_case = letter.is_lowercase();
    }

    let mut own = spaced.split(|c: char| !c.is_alphanumeric());
    own.any(|word| words.split_whitespace().any(|known| known == word))
}
