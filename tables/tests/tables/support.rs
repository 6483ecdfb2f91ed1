//! Loads bytes as the table of a program.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Mutex;

use itertools::Itertools;
use tertium_compiler::check::ordered_columns;
use tertium_compiler::desugar;
use tertium_compiler::program::{Clause, Program};
use tertium_diagnostics::{Diagnostic, Source};
use tertium_plan::Value;
use tertium_tables::{Interner, Request, load};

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

pub fn program(text: &str) -> Program {
    let mut keep_rule = |program: &mut Program, clause, _: &_| {
        if let Clause::Rule(rule) = clause {
            program.rules.push(*rule);
        }
    };
    let sources = &mut vec![Source::new("main.dl", text, 1)];
    let (program, faults) = desugar::read(sources, &[], &mut |_| unreachable!(), &mut keep_rule);
    assert!(faults.is_empty(), "{}", faults.iter().join("\n"));
    program
}

/// Saves `bytes` as the file of the program's `#input`, and loads it.
pub fn read(source: &str, bytes: impl AsRef<[u8]>) -> Result<Read, String> {
    read_with(&program(source), bytes.as_ref(), 1, Words::default())
}

pub fn read_with(program: &Program, bytes: &[u8], threads: usize, words: Words) -> Result<Read, String> {
    let (folder, table) = (tempfile::tempdir().unwrap(), &program.tables[0]);
    let path = folder.path().join(&table.path);
    std::fs::write(&path, bytes).unwrap();
    let request = Request {
        program,
        name: &table.name,
        path: path.to_str().unwrap(),
        options: &table.options,
        place: Some(&table.place),
        ordered: &ordered_columns(program),
        threads,
        keep_lines: true,
    };
    let shown = |diagnostic: Diagnostic| diagnostic.to_string().replace(request.path, &table.path);
    let loaded = load(&request, &words).map_err(shown)?;
    let (values, arity) = (words.known.into_inner().unwrap().1, loaded.arity.unwrap_or(0));
    let mut read = Read { arity: loaded.arity, rows: Vec::new(), lines: Vec::new(), notes: Vec::new() };
    for chunk in loaded.chunks {
        assert!((1..=1 << 14).contains(&chunk.rows));
        assert_eq!((chunk.words.len(), chunk.lines.len()), (chunk.rows * arity, chunk.rows));
        let row = |row| chunk.words[row * arity..][..arity].iter().map(|&word| values[word as usize].clone()).collect();
        read.rows.extend((0..chunk.rows).map(row));
        read.lines.extend(chunk.lines);
    }
    read.notes.extend(loaded.notes.into_iter().map(shown));
    Ok(read)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}
