//! A known table, written in a random ordinary style, reads back as it was.

use proptest::prelude::*;
use proptest::sample::select;

use super::{gives, permeability, pressures, shown};

#[derive(Clone, Debug)]
struct Style {
    between: &'static str,
    has_decimal_commas: bool,
    /// Lines of cells.
    preamble: Vec<&'static [&'static str]>,
    has_gap: bool,
    /// With `N` for a name and `U` for its unit, or nothing for a row of units.
    heading: Option<&'static str>,
    is_quoted: bool,
    has_index: bool,
    has_labels: bool,
    has_remarks: bool,
    is_exponential: bool,
    missing: &'static str,
    footer: &'static str,
    line_end: &'static str,
}

const NOTES: &[&[&str]] = &[
    &["Core flood of plug 12 at 20 C"],
    &["Sample", "A12"],
    &["Operator", "JS"],
    &["Length (cm)", "5"],
    &["Confining", "50", "bar"],
    &["Date", "2024-03-01"],
    &["# exported by the logger"],
];
const LABELS: [&str; 4] = ["start", "speed #2", "fine sand", "end"];

fn style() -> impl Strategy<Value = Style> {
    let headings =
        select(&[Some("N (U)"), Some("N [U]"), Some("N_U"), Some("N/U"), Some("N / U"), Some("N in U"), None]);
    let footers = select(&["", "Measured in May", "# end"]);
    let missing = select(&["NaN", "nan", "--", "#N/A", "NA", "-"]);
    let preamble = prop::sample::subsequence(NOTES, 0..=NOTES.len()).prop_shuffle();
    (
        select(&[",", ", ", ";", "\t", "|", " ", "   "]),
        preamble,
        headings,
        missing,
        footers,
        select(&["\n", "\r\n", "\n\n"]),
        any::<[bool; 7]>(),
    )
        .prop_map(|(between, preamble, heading, missing, footer, line_end, flags)| Style {
            between,
            has_decimal_commas: flags[0] && !between.contains(','),
            preamble,
            has_gap: flags[1],
            heading,
            is_quoted: flags[2],
            has_index: flags[3],
            has_labels: flags[4],
            has_remarks: flags[5],
            is_exponential: flags[6],
            missing,
            footer,
            line_end,
        })
}

impl Style {
    /// Each column has a name and a unit.
    fn write(&self, columns: &[(&str, &str)], rows: &[Vec<Option<f64>>]) -> String {
        let is_spaced = self.between.trim_matches(' ').is_empty();
        let row = |index: &str, label: &str, cells: Vec<String>, remark: &str| {
            let quoted = |text: &str| if self.is_quoted { format!("\"{text}\"") } else { text.into() };
            let before = [(self.has_index, index), (self.has_labels, label)].into_iter().filter(|(has, _)| *has);
            let before = before.map(|(_, text)| if is_spaced && text.is_empty() { "-".into() } else { quoted(text) });
            let after = (self.has_remarks && !remark.is_empty()).then(|| quoted(remark));
            before.chain(cells).chain(after).collect::<Vec<_>>().join(self.between)
        };
        let heading = |form: &str| {
            let text = |(name, unit): &(&str, &str)| form.replace('N', name).replace('U', unit);
            columns.iter().map(text).map(|text| if self.is_quoted { format!("\"{text}\"") } else { text }).collect()
        };
        let mut lines: Vec<String> = self.preamble.iter().map(|cells| cells.join(self.between)).collect();
        lines.extend(self.has_gap.then(String::new));
        lines.push(row(if is_spaced { "index" } else { "" }, "step", heading(self.heading.unwrap_or("N")), "note"));
        lines.extend(self.heading.is_none().then(|| row("", "", heading("U"), "")));
        for (index, values) in rows.iter().enumerate() {
            let number = |value: f64| if self.is_exponential { format!("{value:.4e}") } else { format!("{value:.2}") };
            let cell = |value: &Option<f64>| {
                value.map_or(self.missing.into(), number).replace('.', if self.has_decimal_commas { "," } else { "." })
            };
            lines.push(row(
                &index.to_string(),
                LABELS[index % 4],
                values.iter().map(cell).collect(),
                ["pump changed", ""][index % 2],
            ));
        }
        lines.push(self.footer.into());
        lines.join(self.line_end)
    }
}

fn hundredths() -> impl Strategy<Value = f64> {
    (1..99_999).prop_map(|count| f64::from(count) / 100.0)
}

proptest! {
    #![proptest_config(super::damage::seeded(600))]

    #[test]
    fn a_series_comes_back(
        style in style(),
        rows in prop::collection::vec((hundredths(), prop::option::weighted(0.85, hundredths())), 3..12),
        (unit, size) in select(&[("bar", 1e5), ("mbar", 100.0), ("kPa", 1e3), ("psig", 6_894.757_293_168)]),
        keys in select(&["", ",time='time',values='dp'"]),
    ) {
        let expected: Vec<f64> = rows.iter().filter_map(|&(time, value)| Some([60.0 * time, size * value?])).flatten().collect();
        prop_assume!(expected.len() > 2);
        let rows: Vec<_> = rows.into_iter().map(|(time, value)| vec![Some(time), value]).collect();
        let text = style.write(&[("time", "min"), ("dp", unit)], &rows);
        let outcome = pressures(&text, keys);
        prop_assert!(gives(&outcome, &expected), "{text}\n{}", shown(&outcome));
    }

    #[test]
    fn a_field_comes_back(
        style in style(),
        values in prop::collection::vec(hundredths(), 3..12),
        (unit, size) in select(&[("mD", 1.0), ("md", 1.0), ("mDarcy", 1.0), ("darcy", 1e3)]),
        keys in select(&["", ",column='perm'"]),
    ) {
        let rows: Vec<_> = values.iter().map(|&value| vec![Some(value)]).collect();
        let text = style.write(&[("perm", unit)], &rows);
        let outcome = permeability(&text, [values.len() as u32, 1, 1], keys);
        let expected: Vec<f64> = values.iter().map(|value| value * size).collect();
        prop_assert!(gives(&outcome, &expected), "{text}\n{}", shown(&outcome));
    }
}
