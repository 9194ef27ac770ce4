//! A row of units below the header, such as `kg,cm,EUR`.

use super::{Row, filled, is_value};
use crate::text::is_absent_mark;

/// In lower case. A unit such as `mg/l` or `m2` is made of these.
const UNITS: &str = "% ‰ ° °c °f degc degf deg k rad m km cm mm µm um nm mi ft in ha l ml µl dl hl \
    gal g kg mg µg ug ng t lb lbs oz s sec ms µs us ns min h hr hrs hours d day days wk week weeks \
    month months y yr year years w kw mw gw wh kwh mwh gwh j kj mj kcal v mv kv ma hz khz mhz ghz \
    pa hpa kpa mpa bar mbar psi mmhg kn mol mmol µmol ppm ppb db rpm bpm mph kph kb mb gb tb px \
    $ € £ ¥ usd eur gbp chf jpy cny cad aud inr sek nok dkk pln pcs pc stk no nr count qty unit \
    units percent pct text date yyyy-mm-dd dd.mm.yyyy";
const LONGEST: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// Short words above numbers, which may as well be values such as `ND` or `none yet`.
    Weak,
    /// Most of those words are known units, or are in brackets.
    Strong,
}

/// How much the first of these rows looks like units for those below it.
pub(super) fn evidence(rows: &[Row]) -> Option<Evidence> {
    let (units, below) = rows.split_first()?;
    let fits = |(column, text): (usize, &Option<String>)| {
        let Some(text) = text else { return true };
        let values: Vec<&String> =
            below.iter().filter_map(|row| row.get(column)?.as_ref()).collect();

        text.chars().count() <= LONGEST
            && (is_unit(text) || !text.contains(|c: char| c.is_ascii_digit()))
            && values.iter().any(|value| !is_absent_mark(value.trim()))
            && values.iter().all(|value| is_value(value))
    };

    if filled(units) < 2 || !units.iter().enumerate().all(fits) {
        return None;
    }

    let words: Vec<&String> = units
        .iter()
        .flatten()
        .filter(|it| !is_absent_mark(it.trim()))
        .collect();
    let known = words.iter().filter(|word| is_unit(word)).count();
    match words.len() {
        0 => None,
        all if known * 2 > all => Some(Evidence::Strong),
        _ => Some(Evidence::Weak),
    }
}

fn is_unit(text: &str) -> bool {
    let text = text.trim().to_lowercase();
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let is_known = |part: &str| {
        let base = part.trim().trim_end_matches(['2', '3', '²', '³', '^', '.']);
        UNITS.split_whitespace().any(|unit| unit == base)
    };

    // Without its full stop, `no` is an answer.
    text != "no" && !is_value(&text) && (is_bracketed || text.split(['/', '·']).all(is_known))
}
