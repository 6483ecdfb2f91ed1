//! Statements → a [`Program`], and the ground clauses that are its data.

mod bodies;
mod calls;
mod clauses;
mod conditions;
mod declarations;
mod heads;
mod hyphens;
mod input;
mod keep;
mod key;
mod queries;
mod ranges;
mod settings;
mod shapes;
mod size;
mod terms;
mod weights;

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use tertium_diagnostics::{Code, Diagnostic, Place, Source};

pub use clauses::undefined_arithmetic;
pub use queries::QUERY;
pub use terms::{failure, interval_too_large};

use crate::check::check_value;
use crate::limits::with_deep_stack;
use crate::program::{Clause, Pattern, Program, Target, Term, VariableOrigin};
use crate::syntax::tree::{Directive, Statement};
use crate::syntax::{Sentence, sentences};
use shapes::Reading;
use terms::Translator;

/// Gives the text of an included file.
pub type Loader<'a> = &'a mut dyn FnMut(&str) -> Result<Arc<Source>, Diagnostic>;

/// Takes each clause, with its place.
pub type Sink<'a> = &'a mut dyn FnMut(&mut Program, Clause, &Place);

/// Reads a whole program, adding the files that it includes to `sources`. Rules and data go to `sink`.
/// Each of `constants` is a source of the form `name=value`, and overrides `#const`.
pub fn read(
    sources: &mut Vec<Arc<Source>>,
    constants: &[Arc<Source>],
    load: Loader,
    sink: Sink,
) -> (Program, Vec<Diagnostic>) {
    with_deep_stack(|| {
        let (mut program, mut faults) = (Program::default(), Vec::new());
        include(sources, load, &mut faults);
        // Declarations hold for the whole program, wherever they stand.
        let is_early = |sentence: &Sentence| {
            matches!(sentence.directive(), Some(Directive::Const | Directive::Type | Directive::Decl))
        };
        let mut declarations = Vec::new();
        for source in sources.iter().filter(|source| source.text.contains('#')) {
            for sentence in sentences(source).filter(is_early) {
                let place = sentence.place.clone();
                declarations
                    .extend(sentence.parse().map(|statement| (statement, place)).map_err(|fault| faults.push(fault)));
            }
        }
        declarations::declare(&mut program, &declarations, constants, &mut faults);
        for sentence in sources.iter().flat_map(sentences).filter(|sentence| !is_early(sentence)) {
            let place = sentence.place.clone();
            let outcome = sentence.parse().and_then(|statement| {
                clauses::of_statement(&mut program, &statement, Reading::Stored, &place, &mut faults, sink)?;
                settings::apply(&mut program, &statement, &place, &mut faults)
            });
            faults.extend(outcome.err());
        }
        (program, faults)
    })
}

/// Reads clauses that come after the program, such as updates, from byte `skip` of the source on.
pub fn read_clauses(program: &mut Program, source: &Arc<Source>, skip: usize, sink: Sink) -> Vec<Diagnostic> {
    read_later(program, source, skip, Reading::Stored, sink)
}

/// The same for clauses that are to be removed, among which a fact may have `_` in it.
pub fn read_removals(
    program: &mut Program,
    source: &Arc<Source>,
    skip: usize,
    take: &mut dyn FnMut(Target, &Place),
) -> Vec<Diagnostic> {
    let mut ill_typed = None;
    let mut faults = read_later(program, source, skip, Reading::Removed, &mut |program, clause, place| {
        let Some(pattern) = pattern(&clause) else { return take(Target::Clause(clause), place) };
        let mut given = pattern.values.iter().enumerate().filter_map(|(column, value)| Some((column, value.as_ref()?)));
        match given.try_for_each(|(column, value)| check_value(program, pattern.predicate, column, value)) {
            Ok(()) => take(Target::Matching(pattern), place),
            Err(fault) => ill_typed = ill_typed.take().or(Some(fault.at(place.clone()))),
        }
    });
    faults.extend(ill_typed);
    faults
}

fn pattern(clause: &Clause) -> Option<Pattern> {
    let Clause::Rule(rule) = clause else { return None };
    let atom = rule.head.single().filter(|_| rule.body.is_empty() && !rule.head.is_definition())?;
    let value = |term: &Term| match term {
        Term::Const(value) => Some(Some(value.clone())),
        Term::Var(var) => (rule.variables[*var].origin == VariableOrigin::Anonymous).then_some(None),
    };
    let values: Vec<_> = atom.arguments.iter().map(value).collect::<Option<_>>()?;
    values.contains(&None).then(|| Pattern { predicate: atom.predicate(), values })
}

fn read_later(
    program: &mut Program,
    source: &Arc<Source>,
    skip: usize,
    reading: Reading,
    sink: Sink,
) -> Vec<Diagnostic> {
    with_deep_stack(|| {
        let mut faults = Vec::new();
        for sentence in crate::syntax::sentences_from(source, skip) {
            let place = sentence.place.clone();
            let outcome = sentence.parse().and_then(|statement| {
                match clauses::of_statement(program, &statement, reading, &place, &mut faults, sink)? {
                    true => Ok(()),
                    false => {
                        let help = "only facts, rules, constraints and preferences can change; put this in the program";
                        Err(Diagnostic::new(Code::Update, "this is not a clause", help).at(place))
                    }
                }
            });
            faults.extend(outcome.err());
        }
        faults
    })
}

/// Makes a formula the program's only output, under the name [`QUERY`].
pub fn ask(program: &mut Program, source: &Arc<Source>) -> Result<(), Diagnostic> {
    with_deep_stack(|| {
        let mut all = sentences(source);
        let (Some(sentence), None) = (all.next(), all.next()) else {
            let whole =
                Place { source: Arc::clone(source), span: tertium_diagnostics::Span::new(0, source.text.len()) };
            let help = "write one such as `path(1, X)`, with any bitwise `?` in parentheses";
            return Err(Diagnostic::new(Code::Syntax, "a query is one formula", help).at(whole));
        };
        let place = sentence.place.clone();
        let Statement::Question(formula) = sentence.ending_with('?').parse()? else {
            unreachable!("only a question ends with `?`")
        };
        program.forget_shown();
        program.forget_question();
        queries::define(Translator::new(program, &place), None, &formula)
    })
}

fn include(sources: &mut Vec<Arc<Source>>, load: Loader, faults: &mut Vec<Diagnostic>) {
    let mut next = 0;
    while let Some(source) = sources.get(next).cloned() {
        next += 1;
        if !source.text.contains("#include") {
            continue;
        }
        for sentence in sentences(&source).filter(|sentence| sentence.directive() == Some(Directive::Include)) {
            let place = sentence.place.clone();
            // A malformed one is reported with the other statements.
            let Ok(Statement::Include(path)) = sentence.parse() else { continue };
            let path = beside(&source.name, &path);
            if !sources.iter().any(|known| beside("", &known.name) == path) {
                match load(&path) {
                    // The same text under another name is a link, or a cycle through one.
                    Ok(included)
                        if sources
                            .iter()
                            .any(|known| known.text == included.text && is_same_file(&known.name, &path)) => {}
                    Ok(included) => sources.push(included),
                    Err(fault) => faults.push(fault.at(place)),
                }
            }
        }
    }
}

fn is_same_file(first: &str, second: &str) -> bool {
    matches!((std::fs::canonicalize(first), std::fs::canonicalize(second)), (Ok(first), Ok(second)) if first == second)
}

/// A path that is relative to the folder of `file`.
pub fn beside(file: &str, path: &str) -> String {
    let joined = Path::new(file).parent().unwrap_or(Path::new("")).join(path);
    let tidy: PathBuf = joined.components().filter(|part| *part != Component::CurDir).collect();
    tidy.to_string_lossy().into_owned()
}
