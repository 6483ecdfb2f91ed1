//! Finds which of a table's rows the rules could match, so that the others need not be read.

use std::ops::RangeInclusive;

use tertium_plan::{Comparison, Kind, Value};

use crate::program::*;

type Range = RangeInclusive<Value>;

const EVERYTHING: Range = Value::Inf..=Value::Sup;

/// For each column, a range outside which no fact bears on the program's outputs as they now stand.
pub fn needed_ranges(program: &Program, id: PredicateId) -> Vec<Range> {
    let (predicate, everything) = (&program[id], vec![EVERYTHING; program[id].arity()]);
    let is_only_read = predicate.role == Role::Plain
        && !predicate.is_stated
        && predicate.keep.is_none()
        && !program.derived()[id]
        && !program.outputs(false).contains(&id)
        && program.counterpart(id).is_none()
        && !(0..predicate.arity()).any(|column| matches!(program.column_kind(id, column), ColumnKind::Type(_)));
    if !is_only_read {
        return everything;
    }
    let bodies =
        program.rules.iter().flat_map(|rule| rule.head.elements().iter().map(Element::condition).chain([&*rule.body]));
    let inner = |body| nested(body).into_iter().flat_map(|(literal, _)| literal.scopes()).map(|scope| &*scope.body);
    let reads = bodies.flat_map(|body| inner(body).chain([body])).flat_map(|body: &[Literal]| {
        let atoms = body.iter().filter_map(Literal::atom).filter(|atom| atom.predicate() == id);
        atoms.map(move |atom| {
            atom.arguments
                .iter()
                .enumerate()
                .map(|(column, term)| range(term, body, &|value| as_bound(program, id, column, value)))
                .collect::<Vec<_>>()
        })
    });
    let span =
        |(one, other): (Range, Range)| one.start().min(other.start()).clone()..=one.end().max(other.end()).clone();
    let mut ranges = reads.reduce(|all, more| all.into_iter().zip(more).map(span).collect()).unwrap_or(everything);
    // A row that no rule matches may still be the rival of one that does.
    let is_beside_key = |column: &usize| predicate.key.as_ref().is_some_and(|key| !key.columns.contains(column));
    (0..ranges.len()).filter(is_beside_key).for_each(|column| ranges[column] = EVERYTHING);
    ranges
}

/// The values that a term may have where the conjunction holds.
fn range(term: &Term, body: &[Literal], as_bound: &dyn Fn(&Value) -> Option<Value>) -> Range {
    let equal = if let Term::Const(value) = term { Some((value, true, true)) } else { None };
    let bounds = body.iter().filter_map(|literal| {
        let Literal::Compare(left, comparison, right) = literal else { return None };
        let (is_least, is_most) = match comparison {
            Comparison::Equal => (true, true),
            Comparison::Greater | Comparison::AtLeast => (true, false),
            Comparison::Less | Comparison::AtMost => (false, true),
            _ => return None,
        };
        match (left.term()?, right.term()?) {
            (left, Term::Const(value)) if left == term => Some((value, is_least, is_most)),
            (Term::Const(value), right) if right == term => Some((value, is_most, is_least)),
            _ => None,
        }
    });
    let (mut least, mut most) = (Value::Inf, Value::Sup);
    for (value, is_least, is_most) in bounds.chain(equal) {
        let Some(value) = as_bound(value) else { continue };
        least = if is_least { least.max(value.clone()) } else { least };
        most = if is_most { most.min(value) } else { most };
    }
    least..=most
}

/// Nothing for a gap, which statistics leave out, or for text that may yet be read as a date or a time.
fn as_bound(program: &Program, id: PredicateId, column: usize, constant: &Value) -> Option<Value> {
    let mut value = constant.clone();
    program.read_as_declared(id, column, &mut value);
    match &value {
        Value::Null => None,
        Value::Text(text) if [Kind::Time, Kind::Timestamp].iter().any(|kind| kind.read(text).is_some()) => None,
        _ => Some(value),
    }
}
