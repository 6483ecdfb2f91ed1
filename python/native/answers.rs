//! Answers, which no later commit changes.

use std::sync::{Arc, OnceLock};

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use tertium::{Datum, Table};

use crate::calls::{Error, Warnings, call, warnings};
use crate::export;
use crate::values::Classes;

#[pyclass(frozen, module = "tertium._native")]
pub struct Answers(pub Arc<tertium::Answers>);

#[pyclass(frozen, module = "tertium._native")]
pub struct Relation {
    answers: Arc<tertium::Answers>,
    position: usize,
    table: OnceLock<Table>,
}

#[pymethods]
impl Answers {
    fn relations(&self) -> Vec<Relation> {
        let relation = |position| Relation { answers: Arc::clone(&self.0), position, table: OnceLock::new() };
        (0..self.0.relations().count()).map(relation).collect()
    }

    fn truth(&self, py: Python, relation: &str, row: &Bound<PyAny>) -> PyResult<Option<String>> {
        let row = Classes::new(py)?.row(row)?;
        let truth = py.detach(|| self.0.truth_of_data(relation, &row));
        Ok(truth.map(|truth| truth.to_string()))
    }

    fn cost<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let classes = Classes::new(py)?;
        self.0.cost().into_iter().map(|(sum, level)| classes.tuple(&[sum, level])).collect()
    }

    fn warnings(&self) -> Warnings {
        warnings(self.0.warnings())
    }
}

impl Relation {
    fn own(&self) -> &tertium::Relation {
        self.answers.relations().nth(self.position).expect("it was counted among them")
    }

    fn table(&self, py: Python) -> PyResult<&Table> {
        self.table.get().map_or_else(|| call(py, |_| Ok(self.table.get_or_init(|| self.own().table()))), Ok)
    }
}

#[pymethods]
impl Relation {
    fn name(&self) -> &str {
        self.own().name()
    }

    fn columns(&self) -> Vec<String> {
        self.own().columns().to_vec()
    }

    fn len(&self, py: Python) -> PyResult<usize> {
        self.table(py).map(Table::len)
    }

    /// Each with whether it is true.
    fn rows<'py>(&self, py: Python<'py>, start: usize, stop: usize) -> PyResult<Vec<(Bound<'py, PyTuple>, bool)>> {
        let (table, classes, width) = (self.table(py)?, Classes::new(py)?, self.own().columns().len());
        let row = |row| {
            let cells: Vec<Datum> = (0..width).map(|column| table.cell(row, column)).collect();
            Ok((classes.tuple(&cells)?, table.truth(row) == tertium::Truth::True))
        };
        (start..stop.min(table.len())).map(row).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let table = self.table(py)?;
        let batch = call(py, |_| export::batch(self.own(), table).map_err(|error| Error::new_err(error.to_string())))?;
        let schema = batch.schema();
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}
