//! The reading of one file: what a format's reader is given, and what it gives back.

use std::sync::Arc;

use tertium_catalog::Dictionary;
use tertium_diagnostics::Diagnostic;
use tertium_plan::TableFormat;

use crate::cells::Rows;
use crate::cells::{Spelling, Typer};
use crate::finding::{Finding, stopped};
use crate::handover::Handover;
use crate::input::Input;
use crate::origin::Origin;
use crate::recent::Recent;
use crate::sharing::Share;
use crate::{Progress, Request, Watcher};

#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// Its path and its format are this file's, and its schemas lack the column of `row`.
    pub request: &'a Request<'a>,
    pub input: &'a Input,
    pub dictionary: &'a Arc<Dictionary>,
    pub watcher: &'a dyn Watcher,
    /// For each argument, if anything is known yet.
    pub spellings: &'a [Spelling],
    pub handover: Option<&'a Handover<'a>>,
    /// Present where other processes read other parts.
    pub share: Option<&'a Share<'a>>,
}

#[derive(Default)]
pub struct Part {
    /// Absent where the file is empty and nothing else says.
    pub arity: Option<usize>,
    pub header: Option<Vec<String>>,
    /// What messages call each column, and how its cells were read.
    pub columns: Vec<(String, Spelling)>,
    pub rows: Rows,
    pub notes: Vec<Diagnostic>,
}

impl Part {
    pub fn new(job: &Job, typer: &Typer, header: Option<Vec<String>>, mut rows: Rows, notes: Vec<Diagnostic>) -> Self {
        rows.close_chunk();
        job.handover.into_iter().for_each(|handover| handover.give(&mut rows, &typer.dictionary));
        let columns = typer.columns.iter().map(|column| (column.label.clone(), column.spelling)).collect();
        Part { arity: Some(typer.columns.len()), header, columns, rows, notes }
    }

    pub fn empty(arity: Option<usize>, notes: Vec<Diagnostic>) -> Self {
        Part { arity, notes, ..Part::default() }
    }
}

impl<'a> Job<'a> {
    /// `picks` has each argument's position in the file, and `names` the file's name for each position, if any.
    pub fn typer(&self, picks: &[usize], names: &[impl AsRef<str>]) -> Typer<'a> {
        // Whoever asks for one starts on the rows, perhaps for the second time.
        self.handover.into_iter().for_each(Handover::start_over);
        let dictionary = if self.handover.is_some() { Arc::default() } else { Arc::clone(self.dictionary) };
        Typer::new(self.request, dictionary, self.spellings, picks, names)
    }

    /// In a cluster, sends the rows so far on their way.
    pub fn hand_over(&self, rows: &mut Rows, typer: &mut Typer, recents: &mut [Recent]) {
        let Some(handover) = self.handover else { return };
        handover.give(rows, &typer.dictionary);
        if typer.dictionary.bytes() > 0 {
            typer.renew();
            recents.iter_mut().for_each(Recent::forget);
        }
    }

    pub fn origin(&self) -> Origin {
        let has_lines = !matches!(self.request.format(), TableFormat::Parquet | TableFormat::Sqlite);
        Origin { name: self.input.name.clone(), has_lines }
    }

    pub fn report(&self, finding: Finding) -> Diagnostic {
        self.origin().report(finding)
    }

    /// For a fault of the whole file.
    pub fn in_file(&self, fault: Diagnostic) -> Diagnostic {
        fault.in_file(&self.input.name, None)
    }

    pub fn check_halt(&self) -> Result<(), Diagnostic> {
        if self.watcher.is_halted() { Err(self.in_file(stopped())) } else { Ok(()) }
    }

    /// `share` is how much has been read of how much, in any unit.
    pub fn show_progress(&self, rows: usize, share: Option<(usize, usize)>) {
        let percent = share.map(|(done, all)| (100.0 * done as f64 / all.max(1) as f64).min(100.0) as u8);
        self.watcher.advance(Progress { file: &self.input.name, rows, percent });
    }

    /// One for each thread that a table of about this size can keep busy.
    pub fn recents(&self, bytes: usize) -> Vec<Recent> {
        vec![Recent::default(); self.request.threads.clamp(1, 1 + (bytes >> 16))]
    }
}
