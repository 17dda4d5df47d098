//! A replay as the buffers of Arrow columns, with a row for each update.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tickring::{__Reading as Reading, Book, Date, Filter, Mark, Side};

/// Rows between looks for Ctrl-C.
const SIGNAL_INTERVAL: usize = 1 << 14;

/// Fixed-width values and their validity bitmap. Rows that are never set are null.
struct Column {
    name: String,
    kind: &'static str,
    values: Vec<u8>,
    valid: Vec<u8>,
}

impl Column {
    fn new(name: impl Into<String>, kind: &'static str) -> Self {
        Self { name: name.into(), kind, values: Vec::new(), valid: Vec::new() }
    }

    fn pad(&mut self, rows: usize) {
        let width = match self.kind {
            "price" | "size" => 16,
            "time" | "count" => 8,
            _ => 4,
        };
        self.values.resize(rows * width, 0);
        self.valid.resize(rows / 8 + 1, 0);
    }

    fn set(&mut self, row: usize, value: Option<impl Into<i128>>) {
        let Some(value) = value else { return };
        self.pad(row + 1);
        let width = self.values.len() / (row + 1);
        self.values[row * width..].copy_from_slice(&value.into().to_le_bytes()[..width]);
        self.valid[row / 8] |= 1 << (row % 8);
    }
}

struct Table {
    rows: usize,
    words: HashMap<String, u32>,
    texts: [Column; 5],
    numbers: [Column; 4],
    /// For each level and side: the price, the size and the flags.
    levels: Vec<[[Column; 3]; 2]>,
    marks: Vec<Column>,
}

impl Table {
    fn new(levels: usize) -> Self {
        let level = |number: usize| {
            let suffix = if number == 1 { String::new() } else { format!("_{number}") };
            let columns = [("", "price"), ("_size", "size"), ("_flags", "flags")];
            ["bid", "ask"].map(|side| columns.map(|(part, kind)| Column::new(format!("{side}{part}{suffix}"), kind)))
        };
        let numbers = [("sequence", "count"), ("ts_venue", "time"), ("ts_recv", "time"), ("value_date", "date")];
        Self {
            rows: 0,
            words: HashMap::new(),
            texts: ["feed", "symbol", "view", "state", "reason"].map(|name| Column::new(name, "text")),
            numbers: numbers.map(|(name, kind)| Column::new(name, kind)),
            levels: (1..=levels).map(level).collect(),
            marks: Mark::ALL.iter().map(|mark| Column::new(mark.as_str(), "price")).collect(),
        }
    }

    fn add(&mut self, book: &Book) {
        let row = self.rows;
        self.rows += 1;
        let texts = [book.feed(), book.symbol(), book.view().as_str(), book.state().as_str()].map(Some);
        for (column, text) in self.texts.iter_mut().zip(texts.into_iter().chain([book.reason().map(|it| it.as_str())]))
        {
            let (next, words) = (self.words.len() as u32, &mut self.words);
            column.set(
                row,
                text.map(|it| words.get(it).copied().unwrap_or_else(|| *words.entry(it.into()).or_insert(next))),
            );
        }
        let date = book.value_date().map(Date::yyyymmdd).map(u64::from);
        let numbers = [Some(book.sequence()), book.ts_venue(), Some(book.ts_recv()), date];
        self.numbers.iter_mut().zip(numbers).for_each(|(column, number)| column.set(row, number));
        for side in [Side::Bid, Side::Ask] {
            for (columns, level) in self.levels.iter_mut().zip(book.side(side)) {
                let [price, size, flags] = &mut columns[side as usize];
                price.set(row, Some(level.price().raw()));
                size.set(row, level.size().map(|size| size.raw()));
                flags.set(row, Some(u8::from(level.is_indicative()) | u8::from(level.is_plus()) << 1));
            }
        }
        self.marks
            .iter_mut()
            .zip(Mark::ALL)
            .for_each(|(column, mark)| column.set(row, book.marks().get(*mark).map(|it| it.raw())));
    }
}

type Buffers = (String, &'static str, Py<PyBytes>, Py<PyBytes>);

/// The arguments of `load` that say what to replay, and how.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    files: Vec<PathBuf>,
    symbols: Vec<String>,
    feeds: Vec<String>,
    protocol: Option<String>,
    depth: Option<usize>,
    ignore_gaps: bool,
    view: Option<String>,
    keyed_by: Option<String>,
}

/// Gives the row count, the words that text columns index, and each column's name, kind, validity and values.
#[pyfunction]
pub fn replay_columns(py: Python<'_>, request: Request, levels: usize) -> PyResult<(usize, Vec<String>, Vec<Buffers>)> {
    let Request { files, symbols, feeds, protocol, depth, ignore_gaps, view, keyed_by } = request;
    let given = |(key, word): (&str, Option<String>)| Some((key.to_owned(), word?));
    let habits = [("view", view), ("keyed_by", keyed_by)].into_iter().filter_map(given).collect();
    let reading = Reading { protocol, depth, ignore_gaps, habits };
    let filter = symbols.iter().fold(Filter::new(), Filter::symbol);
    let filter = feeds.iter().fold(filter, Filter::feed);

    let (mut table, mut interruption) = (Table::new(levels), None);
    let outcome = py.detach(|| {
        reading.replay(&files, &filter, &mut |book| {
            table.add(book);
            if table.rows % SIGNAL_INTERVAL == 0 {
                interruption = Python::attach(|py| py.check_signals()).err();
            }
            interruption.as_ref().map_or(Ok(()), |_| Err(std::io::Error::other("interrupted")))
        })
    });
    outcome.map_err(|error| interruption.unwrap_or_else(|| PyValueError::new_err(format!("{error:#}"))))?;

    let Table { rows, words, texts, numbers, levels, marks } = table;
    let mut words: Vec<(String, u32)> = words.into_iter().collect();
    words.sort_by_key(|(_, index)| *index);
    let marks = marks.into_iter().filter(|column| !column.values.is_empty());
    let columns = texts.into_iter().chain(numbers).chain(levels.into_iter().flatten().flatten()).chain(marks);
    let buffers = columns.map(|mut column| {
        column.pad(rows);
        (column.name, column.kind, PyBytes::new(py, &column.valid).unbind(), PyBytes::new(py, &column.values).unbind())
    });
    Ok((rows, words.into_iter().map(|(word, _)| word).collect(), buffers.collect()))
}
