//! Loads bytes as the table of a predicate `t`.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Mutex;

use itertools::Itertools;
use tertium_diagnostics::{Diagnostic, Place, Source, Span};
use tertium_plan::{ColumnChoice, TableOptions, Value};
use tertium_tables::{Column, Interner, Kind, Request, Schema, load};

#[derive(Default)]
pub struct Words {
    known: Mutex<(HashMap<Value, u32>, Vec<Value>)>,
    pub is_halted: bool,
}

impl Words {
    fn word(&self, value: Value) -> u32 {
        let (words, values) = &mut *self.known.lock().unwrap();
        *words.entry(value).or_insert_with_key(|value| {
            values.push(value.clone());
            values.len() as u32 - 1
        })
    }
}

impl Interner for Words {
    fn int(&self, number: i64) -> u32 {
        self.word(number.into())
    }

    fn text(&self, text: &str) -> u32 {
        self.word(text.into())
    }

    fn is_halted(&self) -> bool {
        self.is_halted
    }
}

#[derive(Debug, PartialEq)]
pub struct Read {
    pub arity: Option<usize>,
    pub header: Option<Vec<String>>,
    pub rows: Vec<Vec<Value>>,
    pub lines: Vec<u32>,
    pub notes: Vec<String>,
}

impl Read {
    /// As in `a,1 "B",2`.
    pub fn text(&self) -> String {
        self.rows.iter().map(|row| row.iter().join(",")).join(" ")
    }
}

/// A file's name and options, and what the program knows of `t`.
#[derive(Clone)]
pub struct Input {
    file: &'static str,
    schemas: Vec<Schema>,
    options: TableOptions,
}

pub fn file(file: &'static str) -> Input {
    Input { file, schemas: Vec::new(), options: TableOptions::default() }
}

pub fn csv() -> Input {
    file("t.csv")
}

pub fn enumerated(name: &str, members: &[Value]) -> Kind {
    Kind::Enumerated { name: name.to_owned(), members: members.iter().cloned().collect() }
}

impl Input {
    pub fn arity(mut self, arity: usize) -> Self {
        self.schemas.push(Schema { columns: vec![Column::default(); arity] });
        self
    }

    pub fn declared(mut self, columns: &[(&str, Kind)]) -> Self {
        let column = |(name, kind): (&str, Kind)| Column { name: Some(name.to_owned()), kind, is_ordered: false };
        self.schemas.push(Schema { columns: columns.iter().cloned().map(column).collect() });
        self
    }

    /// `t` is itself a type.
    pub fn members(mut self, members: &[Value]) -> Self {
        self.schemas.push(Schema { columns: vec![Column { kind: enumerated("t", members), ..Column::default() }] });
        self
    }

    pub fn ordered(mut self, argument: usize) -> Self {
        self.schemas[0].columns[argument].is_ordered = true;
        self
    }

    pub fn header(self, header: bool) -> Self {
        Input { options: TableOptions { header: Some(header), ..self.options }, ..self }
    }

    /// Each is a name, or a position from 1.
    pub fn columns(self, columns: &[&str]) -> Self {
        let choice = |&name: &&str| match name.parse::<usize>() {
            Ok(position) => ColumnChoice::Position(position - 1),
            Err(_) => ColumnChoice::Name(name.to_owned()),
        };
        Input { options: TableOptions { columns: Some(columns.iter().map(choice).collect()), ..self.options }, ..self }
    }

    pub fn separator(self, separator: u8) -> Self {
        Input { options: TableOptions { separator: Some(separator), ..self.options }, ..self }
    }

    pub fn comment(self, mark: &str) -> Self {
        Input { options: TableOptions { comment: Some(mark.to_owned()), ..self.options }, ..self }
    }

    pub fn missing(mut self, mark: &str) -> Self {
        self.options.missing.push(mark.to_owned());
        self
    }

    pub fn encoding(self, name: &str) -> Self {
        Input { options: TableOptions { encoding: Some(name.to_owned()), ..self.options }, ..self }
    }

    /// Saves `bytes` as the file, and loads it.
    pub fn read(&self, bytes: impl AsRef<[u8]>) -> Result<Read, String> {
        self.read_with(bytes.as_ref(), 1, Words::default())
    }

    pub fn read_with(&self, bytes: &[u8], threads: usize, words: Words) -> Result<Read, String> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(self.file);
        std::fs::write(&path, bytes).unwrap();
        let (path, Input { schemas, options, .. }) = (path.to_str().unwrap(), self);
        let directive = format!("#input t {:?}.", self.file);
        let place = Place { span: Span::new(0, directive.len()), source: Source::new("main.dl", directive, 1) };
        let request = Request { name: "t", schemas, path, options, place: Some(&place), threads, keep_lines: true };
        let shown = |diagnostic: Diagnostic| diagnostic.to_string().replace(path, self.file);
        let loaded = load(&request, &words).map_err(shown)?;
        let (values, arity) = (words.known.into_inner().unwrap().1, loaded.arity.unwrap_or(0));
        let (mut rows, mut lines) = (Vec::new(), Vec::new());
        for chunk in loaded.chunks {
            assert!((1..=1 << 14).contains(&chunk.rows));
            assert_eq!((chunk.words.len(), chunk.lines.len()), (chunk.rows * arity, chunk.rows));
            let value = |&word: &u32| values[word as usize].clone();
            rows.extend((0..chunk.rows).map(|row| chunk.words[row * arity..][..arity].iter().map(value).collect()));
            lines.extend(chunk.lines);
        }
        let notes = loaded.notes.into_iter().map(shown).collect();
        Ok(Read { arity: loaded.arity, header: loaded.header, rows, lines, notes })
    }
}

/// The file gives these rows, and no message.
#[track_caller]
pub fn assert_rows(input: Input, bytes: impl AsRef<[u8]>, rows: &str) {
    let read = input.read(bytes).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((&*read.text(), read.notes), (rows, Vec::new()));
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}
