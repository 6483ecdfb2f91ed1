//! Compiles Tertium programs to dataflow plans. It knows nothing of timely, and reads no rows.
//!
//! The modules are the passes, in order: `syntax`, [`desugar`], [`check`], [`fit`], [`analyse`], `lower` (to plain
//! Datalog), `optimize`, `algebra` and `emit`.

mod algebra;
pub mod analyse;
pub mod check;
pub mod desugar;
mod emit;
pub mod explain;
pub mod fit;
mod harvest;
pub mod limits;
pub mod lookup;
mod lower;
mod optimize;
pub mod program;
pub mod question;
mod syntax;

use tertium_diagnostics::Diagnostic;
use tertium_plan::{Plan, Semantics, Subject};

pub use algebra::DistinctCounts;
pub use lower::{Excerpt, Extent};
pub use syntax::{split_statement, stream};

use program::{Fact, PredicateId, Program};

/// How indefinite predicates are settled. The answers never differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Strategy {
    /// Whichever is faster for the shape of the rules.
    #[default]
    Auto,
    /// Joins alone, by rewriting or by Henschen and Park's compiled inference, or else an error that says why it does not apply.
    Compiled,
    /// Clusters and the solver, never a rewriting or compiled inference.
    Solver,
}

#[derive(Clone, Default)]
pub struct Options {
    pub semantics: Semantics,
    pub strategy: Strategy,
    /// Whether the plan must take rows that are not there yet, so that no input counts as empty.
    pub open: bool,
    /// Whether several indefinite rows will be asked about at once, which only the solver can answer.
    pub joint: bool,
    pub outputs: Vec<PredicateId>,
    /// The stored disjunctions, which [`Strategy::Compiled`] takes as rules.
    pub disjunctions: Vec<Vec<Fact>>,
    pub distinct_counts: DistinctCounts,
    /// Whether to add what it takes to tell an overflow that is an error from one that is not.
    pub checks_overflow: bool,
    /// Whether totals must be left to the solver, since a run has met a weight that their rewriting cannot take.
    pub solves_totals: bool,
    /// The predicates whose recursion through `not` is left to the solver, since it has taken very many small rounds.
    pub deep_loops: Vec<Subject>,
    /// Whether a live run has shown that the program is consistent.
    pub has_a_world: bool,
    /// Whether the plan should also give out whatever else it computes of the program's predicates.
    pub harvests: bool,
}

impl Options {
    /// Whether ground disjunctions and negative facts must be data for each indefinite predicate, however it is settled.
    fn takes_doubt(&self) -> bool {
        self.open && self.strategy != Strategy::Compiled
    }
}

/// A plan, with what it takes to explain it.
pub struct Compiled {
    pub plan: Plan,
    /// What [`Options::harvests`] has added to the outputs.
    pub harvest: Vec<Excerpt<usize>>,
    algebra: algebra::Algebra,
    /// The rules as the user wrote them.
    rules: Vec<program::Rule>,
    distinct_counts: DistinctCounts,
}

/// The program must have passed [`check::check`].
pub fn compile(program: &Program, options: &Options) -> Result<Compiled, Diagnostic> {
    limits::with_deep_stack(|| {
        let mut fitted = program.clone();
        let fittings = fit::fit(&mut fitted)?.fittings;
        let analysis = analyse::Analysis::new(fitted, options)?;
        let (mut options, written) = (options.clone(), program.predicates.len());
        let mut harvest =
            if options.harvests { harvest::add_doubtful(&analysis, written, &mut options) } else { Vec::new() };
        let mut datalog = lower::lower(analysis, &options)?;
        optimize::optimize(&mut datalog, &options);
        if options.harvests {
            harvest.extend(harvest::add_exact(&mut datalog, written));
        }
        let algebra = algebra::Algebra::new(datalog, &options.distinct_counts);
        let (plan, rules) = (Plan { fittings, ..emit::emit(&algebra, &options) }, program.rules.clone());
        Ok(Compiled { plan, harvest, algebra, rules, distinct_counts: options.distinct_counts })
    })
}
