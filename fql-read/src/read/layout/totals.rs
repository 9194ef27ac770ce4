//! A last row that sums up those above it, and would make them count twice.

use fql_core::fault::{Code, Fault};
use fql_source::Error;

use super::is_number;
use crate::read::grid::Grid;
use crate::text::{is_absent_mark, shown};

const LABELS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "合计"];
/// These are also the names of things, or parts of such names.
const DOUBTFUL_LABELS: [&str; 14] = [
    "subtotal",
    "overall",
    "average",
    "mean",
    "gesamtsumme",
    "gesamtergebnis",
    "insgesamt",
    "suma",
    "somme",
    "totalt",
    "razem",
    "итого",
    "总计",
    "合計",
];

/// Fails if a table's last row is labelled as its total, and remembers one that only may be.
pub(crate) fn check_total(last: &mut Grid) -> Result<(), Error> {
    let Some(row) = last.rows.checked_sub(1) else {
        return Ok(());
    };

    let cells = last.row(row).iter().filter(|cell| !cell.is_blank(&last.text));
    let texts: Vec<_> = cells
        .filter_map(|cell| cell.field(&last.text))
        .map(|it| it.text)
        .collect();
    let [label, numbers @ ..] = &texts[..] else {
        return Ok(());
    };

    let is_sum = |text: &str| is_number(text) || text.is_empty() || text.ends_with('%');
    if !numbers.iter().any(|text| is_sum(text)) {
        return Ok(());
    }

    let folded = label.trim().trim_end_matches(':').to_lowercase();
    if LABELS.contains(&&*folded) && numbers.iter().all(|text| is_sum(text)) {
        let message = format!("this last row, {}, looks like a sum of the others", shown(label));
        let hint = "give `--footer 1` to leave it out, or `--footer 0` to import it";
        return Err(last.error(Fault::new(Code::Data, message).hint(hint), row, None));
    }

    let mut words = folded.split(|c: char| !c.is_alphanumeric());
    if words.any(|word| LABELS.contains(&word) || DOUBTFUL_LABELS.contains(&word))
        && numbers.iter().all(|text| is_sum(text) || is_absent_mark(text.trim()))
    {
        last.irregular.total = Some(shown(label));
    }
    Ok(())
}
