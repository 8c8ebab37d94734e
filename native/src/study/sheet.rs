//! A study's findings: printed, saved as CSV, and drawn in a page.

use maud::html;
use permeate_core::{Error, Figure};

use crate::console::{self, say};
use crate::output::folder::{Folder, NewFile, text_file};
use crate::report::{self, chart::Chart, chart::Line};

pub struct Sheet {
    pub title: &'static str,
    pub notes: Vec<String>,
    pub tables: Vec<Table>,
    pub charts: Vec<Chart>,
}

pub struct Table {
    /// It names the CSV file.
    pub name: &'static str,
    pub caption: String,
    pub columns: &'static [&'static str],
    /// NaN is an empty cell.
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    /// A column against the first.
    pub fn line(&self, label: &str, colour: usize, column: &str) -> Line {
        let index = self.columns.iter().position(|name| *name == column).expect("a study plots its own columns");
        Line::new(label, colour, self.rows.iter().map(|row| (row[0], row[index])))
    }

    fn text(&self, digits: usize) -> Vec<Vec<String>> {
        let cell = |&value: &f64| match value {
            _ if value.is_nan() => String::new(),
            _ if value.fract() == 0.0 && value.abs() < 1e9 => value.to_string(),
            _ => format!("{:.digits$}", Figure(value)),
        };
        let heading = self.columns.iter().map(|&name| name.into()).collect();
        [heading].into_iter().chain(self.rows.iter().map(|row| row.iter().map(cell).collect())).collect()
    }
}

pub fn chart(title: &str, [x_label, y_label]: [&str; 2], logarithmic: bool, lines: Vec<Line>) -> Chart {
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), lines, logarithmic }
}

impl Sheet {
    pub fn publish(&self, folder: &mut Folder, name: &str) -> Result<(), Error> {
        say(&format!("{}\n\n{}", self.title, self.notes.join("\n")));
        let mut files: Vec<NewFile> = Vec::new();
        for table in &self.tables {
            say(&format!("\n{}\n{}", table.caption, console::table(table.text(3))));
            files.push((
                format!("{name}-{}.csv", table.name),
                Box::new(|file| {
                    let mut writer = csv::Writer::from_writer(file);
                    table.text(9).iter().try_for_each(|row| writer.write_record(row))?;
                    writer.flush()
                }),
            ));
        }
        let content = html! {
            @for note in &self.notes { p { (note) } }
            div.charts { @for chart in &self.charts { (chart.render()) } }
            @for table in &self.tables {
                @let rows = table.text(3);
                h2 { (table.caption) }
                (report::table(&rows[0], &rows[1..]))
            }
        };
        files.push(text_file(format!("{name}.html"), report::document(self.title, &content)));
        folder.publish(files, |file| file.starts_with(name))?;
        let page = folder.path.join(format!("{name}.html"));
        say(&format!("\nThe plots are in {}, and the tables beside it as CSV", page.display()));
        Ok(())
    }
}
