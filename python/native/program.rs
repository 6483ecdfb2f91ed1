//! Programs, and the databases that they start.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, TryLockError};
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use tertium::{Builder, Changes, Datum, Notation, Semantics};

use crate::answers::Answers;
use crate::calls::{Error, Stop, Warnings, call, raised, warnings};
use crate::import::Table;
use crate::values::Classes;

/// The rows of a world, each with its relation's name.
type NamedRows<'py> = Vec<(String, Bound<'py, PyTuple>)>;

type Given<'py> = Vec<(String, Bound<'py, PyAny>)>;

#[pyclass(frozen, module = "tertium._native")]
pub struct Program {
    /// A run uses its program up, so each reads the text again.
    builder: Builder,

    warnings: Warnings,
    /// The same program, which is never run, for the names of its columns.
    declared: Arc<tertium::Program>,
}

#[pyclass(frozen, module = "tertium._native")]
pub struct Database {
    /// Absent once it is closed.
    own: Mutex<Option<tertium::Database>>,
    declared: Arc<tertium::Program>,
}

fn tables(given: Given) -> PyResult<Vec<(String, Table)>> {
    given.into_iter().map(|(name, table)| Ok((name, Table::of(&table)?))).collect()
}

fn duration(seconds: Option<f64>) -> PyResult<Option<Duration>> {
    let valid = |seconds| Duration::try_from_secs_f64(seconds).ok().filter(|it| !it.is_zero());
    seconds
        .map(|it| valid(it).ok_or_else(|| PyValueError::new_err("give a timeout of more than zero seconds")))
        .transpose()
}

#[pymethods]
impl Program {
    #[new]
    fn new(
        py: Python,
        sources: (Vec<String>, Vec<PathBuf>, Vec<PathBuf>),
        semantics: Option<&str>,
        constants: HashMap<String, Bound<PyAny>>,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let (texts, files, folders) = sources;
        let mut builder = texts.into_iter().fold(tertium::Program::builder(), Builder::text);
        builder = folders.iter().fold(files.iter().fold(builder, Builder::file), Builder::facts);
        builder = workers.into_iter().fold(builder, Builder::workers);
        if let Some(name) = semantics {
            builder =
                builder.semantics(name.parse::<Semantics>().map_err(|cause| PyValueError::new_err(cause.to_string()))?);
        }
        for (name, value) in constants {
            builder = builder.constant_datum(&name, Classes::new(py)?.datum(&value)?);
        }
        let program = call(py, |_| builder.clone().build().map_err(raised))?;
        Ok(Program { builder, warnings: warnings(program.warnings()), declared: Arc::new(program) })
    }

    fn warnings(&self) -> Warnings {
        self.warnings.clone()
    }

    /// Also returns the program's warnings that the tables have left standing.
    fn run(&self, py: Python, given: Given, timeout: Option<f64>) -> PyResult<(Answers, Warnings)> {
        let (tables, timeout) = (tables(given)?, duration(timeout)?);
        call(py, |stop| {
            let program = self.loaded(tables, timeout, stop)?;
            let standing = warnings(program.warnings());
            Ok((Answers(program.run().map_err(raised)?.into()), standing))
        })
    }

    fn live(
        &self,
        py: Python,
        given: Given,
        store: Option<PathBuf>,
        timeout: Option<f64>,
    ) -> PyResult<(Database, Warnings)> {
        let (tables, timeout) = (tables(given)?, duration(timeout)?);
        call(py, |stop| {
            let program = self.loaded(tables, timeout, stop)?;
            let standing = warnings(program.warnings());
            let database = match store {
                Some(path) => program.live_with_store(path),
                None => program.live(),
            };
            let database = database.map_err(raised)?;
            let all = [standing, warnings(database.answers().warnings())].concat();
            Ok((Database { own: Mutex::new(Some(database)), declared: Arc::clone(&self.declared) }, all))
        })
    }

    fn explain(&self, py: Python, given: Given) -> PyResult<String> {
        let tables = tables(given)?;
        call(py, |stop| self.loaded(tables, None, stop)?.explain().map_err(raised))
    }
}

impl Program {
    fn loaded(
        &self,
        tables: Vec<(String, Table)>,
        timeout: Option<Duration>,
        stop: &Stop,
    ) -> PyResult<tertium::Program> {
        let mut program = self.builder.clone().build().map_err(raised)?;
        for (name, table) in tables {
            match table {
                Table::Rows(rows) => program.insert_data(&name, rows).map_err(raised)?,
                Table::Frame(frame) => {
                    let inserted =
                        program.insert_columns(&name, frame.columns(&name, self.declared.columns(&name), stop)?);
                    frame.finish(stop)?;
                    inserted.map_err(raised)?;
                }
            }
        }
        program.control().set_timeout(timeout);
        stop.reach(Some(program.control())).map(|()| program)
    }
}

impl Database {
    /// One call at a time has the database. The others wait, and can be stopped as they do.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut tertium::Database, &Stop) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        call(py, |stop| {
            let mut own = loop {
                match self.own.try_lock() {
                    Ok(own) => break own,
                    Err(TryLockError::WouldBlock) => {
                        stop.reach(None).map(|()| std::thread::sleep(Duration::from_micros(200)))?
                    }
                    Err(TryLockError::Poisoned(_)) => {
                        return Err(Error::new_err("an earlier call met a fault in Tertium; start the database again"));
                    }
                }
            };
            let database = own.as_mut().ok_or_else(|| Error::new_err("the database is closed"))?;
            let outcome = stop.reach(Some(database.control())).and_then(|()| work(database, stop));
            // A late signal must not stop the next caller's work.
            drop(stop.reach(None));
            outcome
        })
    }

    fn add(&self, changes: &mut Changes, is_added: bool, (name, table): (String, Table), stop: &Stop) -> PyResult<()> {
        let mut change = |row: Vec<Datum>| {
            _ = if is_added { changes.insert_data(&name, row) } else { changes.remove_data(&name, row) }
        };
        let frame = match table {
            Table::Rows(rows) => {
                rows.into_iter().for_each(change);
                return Ok(());
            }
            Table::Frame(frame) => frame,
        };
        let mut columns = frame.columns(&name, self.declared.columns(&name), stop)?;
        while let Some(row) =
            columns.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>().filter(|it| !it.is_empty())
        {
            change(row);
        }
        drop(columns);
        frame.finish(stop)
    }
}

/// A relation, a row, its truth, and what that was.
type Change<'py> = (String, Bound<'py, PyTuple>, String, String);

#[pymethods]
impl Database {
    /// Each side has tables and clauses. The removals come first, so a row that is on both sides is stored.
    fn commit<'py>(
        &self,
        py: Python<'py>,
        removed: (Given, Vec<String>),
        inserted: (Given, Vec<String>),
    ) -> PyResult<(Vec<Change<'py>>, Warnings)> {
        let sides = [(false, tables(removed.0)?, removed.1), (true, tables(inserted.0)?, inserted.1)];
        let (changed, warned) = self.with(py, |database, stop| {
            let mut changes = Changes::new();
            for (is_added, tables, clauses) in sides {
                tables.into_iter().try_for_each(|table| self.add(&mut changes, is_added, table, stop))?;
                for clause in clauses {
                    _ = if is_added { changes.insert_clause(&clause) } else { changes.remove_clause(&clause) };
                }
            }
            Ok((database.commit_data(&changes).map_err(raised)?, warnings(database.answers().warnings())))
        })?;
        let classes = Classes::new(py)?;
        let change = |it: tertium::Change<Datum>| {
            Ok((it.relation, classes.tuple(&it.tuple)?, it.truth.to_string(), it.was.to_string()))
        };
        Ok((changed.into_iter().map(change).collect::<PyResult<_>>()?, warned))
    }

    fn answers(&self, py: Python) -> PyResult<Answers> {
        self.with(py, |database, _| Ok(Answers(database.answers().clone().into())))
    }

    fn ask(&self, py: Python, formula: &str) -> PyResult<Answers> {
        self.with(py, |database, _| Ok(Answers(database.ask(formula).map_err(raised)?.into())))
    }

    /// The truth, the text and the JSON.
    fn why(&self, py: Python, goal: &str) -> PyResult<(String, String, String, Warnings)> {
        self.with(py, |database, stop| {
            let text = database.why(goal, Notation::Text).map_err(raised)?;
            stop.reach(Some(database.control()))?;
            let json = database.why(goal, Notation::Json).map_err(raised)?;
            Ok((text.truth().to_string(), text.to_string(), json.to_string(), warnings(text.warnings())))
        })
    }

    fn worlds<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Vec<NamedRows<'py>>> {
        let (worlds, classes) =
            (self.with(py, |database, _| database.worlds(limit).map_err(raised))?, Classes::new(py)?);
        let rows = |world: &tertium::World| {
            world.data().map(|(name, row)| Ok((name.to_owned(), classes.tuple(&row)?))).collect()
        };
        worlds.iter().map(rows).collect()
    }

    fn close(&self, py: Python) {
        py.detach(|| drop(self.own.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
