//! The options of an `#input` directive: the compiler reads them, and the table reader obeys them.

#[derive(Clone, Default)]
pub struct TableOptions {
    pub format: Option<TableFormat>,
    pub header: Option<bool>,
    pub columns: Option<Vec<ColumnChoice>>,
    pub separator: Option<u8>,
    pub comment: Option<String>,
    pub missing: Vec<String>,
    pub encoding: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableFormat {
    Csv,
    Tsv,
    Facts,
}

#[derive(Clone)]
pub enum ColumnChoice {
    /// Counted from zero.
    Position(usize),
    Name(String),
}
