//! Two columns of numbers, written in the case or read from a file.

use alloc::{format, string::String, vec::Vec};

use super::key::{Form, Key};
use super::reader::{Item, Result, Section};
use crate::files::ReadTable;
use crate::loading::{LoadedTable, Wanted};
use crate::units;
use crate::{Choice, DataFile, Error, Place};

/// A column or a sheet, by its heading or its number from 1.
pub(super) const PART: Form = Form::AnyOf(&[Form::Text, Form::Integer(1, 1 << 20)]);
/// The numbers themselves, or a column of the file.
pub(super) const COLUMN: Form = Form::AnyOf(&[Form::List(&Form::Quantity), PART]);

pub(super) const FILE: Key = Key::new("file", Form::Text, "A path from the case file's folder.");
/// These pick a part of a file.
pub(super) const PART_KEYS: &[Key] = &[
    Key::new("sheet", PART, "Of a workbook: its name, or its number from 1."),
    Key::new("keyword", Form::Text, "Of an Eclipse file."),
    Key::new("header_row", Form::Integer(0, 1 << 30), "The line or row of the headings; or 0, if there are none."),
    Key::new("delimiter", Form::Choice(&[",", ";", "|", "tab", "space"]), "What parts the cells of a text."),
    Key::new("ignore", Form::List(&Form::Text), "Keywords, units or coordinates in the file that do not apply."),
];
pub(super) const TABLE_KEYS: &[Key] =
    &[FILE, Key::new("table", Form::Integer(1, 1 << 20), "Which of the Eclipse keyword's tables, from 1.")];

/// The keys of a column and of its unit. The first is declared with the column's kind and range.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub key: &'static str,
    pub unit_key: &'static str,
}

pub(super) const TIME: Column = Column { key: "time", unit_key: "time_unit" };
pub(super) const VALUES: Column = Column { key: "values", unit_key: "unit" };

#[derive(Clone)]
pub(super) struct Row {
    pub x: f64,
    pub y: f64,
    /// From 1, in the file or the list.
    pub number: usize,
    pub place: Place,
}

pub(super) struct Columns {
    pub rows: Vec<Row>,
    /// What holds the rows: a file's name, or the lists.
    pub origin: String,
    /// What a row's number counts.
    pub row_noun: &'static str,
    pub capillary_sign: Option<f64>,
    /// Of a file's two columns.
    pub labels: [String; 2],
    /// The first number in a file's first column, and whether it has a unit.
    pub start: Option<(f64, bool)>,
}

pub(super) fn read_choice(item: &Item) -> Result<Choice> {
    match item.text() {
        Ok(name) => Ok(Choice::Name(name.into())),
        Err(_) => Ok(Choice::Number(
            item.integer().map_err(|error| error.with_help("give a heading, or a number from 1"))? as usize,
        )),
    }
}

pub(super) fn read_file(section: &Section, columns: [Option<Choice>; 2]) -> Result<DataFile> {
    Ok(DataFile {
        path: section.require("file")?.text()?.into(),
        sheet: section.optional("sheet", read_choice)?,
        keyword: section.optional("keyword", |item| Ok(item.text()?.into()))?,
        header_row: section.optional("header_row", Item::integer)?.map(|row| row as usize),
        delimiter: section.optional("delimiter", Item::choice)?.map(|name| match name {
            "tab" => b'\t',
            "space" => b' ',
            mark => mark.as_bytes()[0],
        }),
        ignored: section
            .optional("ignore", |item| item.list()?.iter().map(|word| Ok(word.text()?.into())).collect())?
            .unwrap_or_default(),
        columns,
        ..DataFile::default()
    })
}

/// Lets `read` take many pairs of columns from the section's file.
fn with_table<T>(section: &Section, first: Column, read: impl Fn(DataFile, ReadTable) -> Result<T>) -> Result<T> {
    let (path, file) = (section.require("file")?, first.file(section, None)?);
    let mut outcome = None;
    path.read_file(|files| {
        let mut visit = |table: ReadTable| outcome = Some(read(file.clone(), table));
        files.with_table(&file, &mut visit).map_err(|error| error.at(&path.place()))
    })?;
    outcome.expect("an open file is visited")
}

/// The number and label of each of a file's columns of numbers.
pub(super) fn numeric_columns(section: &Section) -> Result<Vec<(usize, String)>> {
    const MOST_COLUMNS: usize = 2000;
    /// The search ends after so many columns without numbers.
    const MOST_EMPTY: usize = 10;
    with_table(section, VALUES, |mut file, read| {
        let mut found: Vec<(usize, String)> = Vec::new();
        for number in 1..=MOST_COLUMNS {
            file.columns = [number, number].map(|number| Some(Choice::Number(number)));
            let table = read(&file).ok().filter(|table| !table.rows.is_empty());
            found.extend(table.and_then(|table| Some((number, table.provenance.columns[0].label.clone()?))));
            if number >= found.last().map_or(0, |(last, _)| *last) + MOST_EMPTY {
                break;
            }
        }
        Ok(found)
    })
}

/// From a label such as ``column 2 `Pc (bar)` ``.
pub(super) fn heading(label: &str) -> &str {
    label.split_once('`').map_or("", |(_, heading)| heading.trim_end_matches('`'))
}

impl Column {
    /// The section's file, with this as its first column.
    fn file(self, section: &Section, second: Option<Choice>) -> Result<DataFile> {
        let first = section.get(self.key).filter(|_| self.key != VALUES.key).map(|item| read_choice(&item));
        let table = section.optional("table", Item::integer)?.map(|number| number as usize);
        let time_zero = (self.key == TIME.key).then(|| section.optional("time_zero", Item::text)).transpose()?;
        let time_zero = time_zero.flatten().map(String::from);
        Ok(DataFile { table, time_zero, first_key: self.key, ..read_file(section, [first.transpose()?, second])? })
    }

    /// Its item, or a stand-in that has its kind and range.
    pub fn declared<'a>(self, section: &Section<'a>) -> Item<'a> {
        section.child(self.key, section.item.node)
    }

    fn unit(self, section: &Section) -> Result<Option<f64>> {
        let Item { kind, range, .. } = self.declared(section);
        section.optional(self.unit_key, |item| item.of(kind, range).unit())
    }
}

impl Columns {
    pub fn points(&self) -> Vec<[f64; 2]> {
        self.rows.iter().map(|row| [row.x, row.y]).collect()
    }

    pub fn read(section: &Section, columns: [Column; 2]) -> Result<Self> {
        Self::read_with(section, columns, section.get(columns[1].key).as_ref(), None)
    }

    /// The second column is `second`, or the file's with this `number`, in place of what its key gives.
    pub fn read_with(
        section: &Section,
        columns: [Column; 2],
        second: Option<&Item>,
        number: Option<usize>,
    ) -> Result<Self> {
        let units = [columns[0].unit(section)?, columns[1].unit(section)?];
        match section.get("file") {
            Some(path) => path.read_file(|files| {
                let second = second.map(read_choice).transpose()?.or(number.map(Choice::Number));
                Self::from_file(&|file| files.table(file), columns[0].file(section, second)?, section, columns)
            }),
            None => Self::from_lists(
                section,
                columns[0],
                second.map_or_else(|| section.require(columns[1].key), |item| Ok(item.clone()))?,
                units,
            ),
        }
    }

    fn from_lists(section: &Section, x: Column, values: Item, units: [Option<f64>; 2]) -> Result<Self> {
        if let Some(stray) = PART_KEYS.iter().chain(TABLE_KEYS).find_map(|key| section.get(key.name)) {
            return Err(stray.error("picks a part of a file, but there is no `file`"));
        }
        let xs = section.require(x.key)?.list()?;
        let ys = values.list()?;
        if ys.len() != xs.len() || ys.is_empty() {
            let error = values.error(format!("has {} entries, and `{}` has {}", ys.len(), x.key, xs.len()));
            return Err(error.with_help("give equally many, and at least one"));
        }
        let row = |((first, second), number): ((&Item, &Item), usize)| {
            Ok(Row { x: first.quantity_in(units[0])?, y: second.quantity_in(units[1])?, number, place: second.place() })
        };
        let rows = xs.iter().zip(&ys).zip(1..).map(row).collect::<Result<_>>()?;
        Ok(Self {
            rows,
            origin: "the table".into(),
            row_noun: "row",
            capillary_sign: None,
            labels: Default::default(),
            start: None,
        })
    }

    /// Each of these columns of a file, against the `first`.
    pub fn read_each(section: &Section, first: Column, numbers: &[usize]) -> Result<Vec<Self>> {
        with_table(section, first, |file, read| {
            let with = |&number: &usize| {
                let columns = [file.columns[0].clone(), Some(Choice::Number(number))];
                Self::from_file(read, DataFile { columns, ..file.clone() }, section, [first, VALUES])
            };
            numbers.iter().map(with).collect()
        })
    }

    fn from_file(read: ReadTable, file: DataFile, section: &Section, columns: [Column; 2]) -> Result<Self> {
        let path = section.require("file")?;
        let declared = columns.map(|column| column.declared(section));
        let wanted = [0, 1].map(|k| {
            let Column { key, unit_key } = columns[k];
            Wanted {
                key,
                unit_key,
                kind: declared[k].kind,
                unit: section.get(unit_key).and_then(|item| item.text().ok()),
            }
        });
        let place = path.place();
        let LoadedTable { rows, row_noun, units, capillary_sign, account, labels, start } = read(&file)
            .and_then(|table| LoadedTable::new(table, &file, &section.item.path, wanted))
            .map_err(|error| error.at(&place))?;
        let row = |&(number, values): &(usize, [f64; 2])| {
            let [x, y] = [0, 1].map(|k| {
                let Wanted { key, unit_key, kind, .. } = wanted[k];
                let has_unit = units[k].name.is_some();
                declared[k].range.check(values[k] * units[k].size, kind, has_unit).map_err(|fault| {
                    let percent = kind == units::NUMBER && !has_unit && (1.0..=100.0).contains(&values[k]);
                    let help = if percent {
                        format!("if the column holds percentages, give {unit_key} = \"%\"")
                    } else {
                        fault.help
                    };
                    place
                        .error(format!("`{key}` in {row_noun} {number} of {} {}", file.path, fault.complaint))
                        .with_help(help)
                })
            });
            Ok::<_, Error>(Row { x: x?, y: y?, number, place: place.clone() })
        };
        let rows = rows.iter().map(row).collect::<Result<_>>()?;
        path.context.accounts.borrow_mut().push(account);
        Ok(Self {
            rows,
            origin: file.path,
            row_noun,
            capillary_sign,
            labels,
            start: start.map(|start| (start * units[0].size, units[0].name.is_some())),
        })
    }
}
