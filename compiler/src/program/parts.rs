//! The parts of a body that have only some variables in common, and so can be answered apart.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::{Bound, Literal};

#[derive(Default)]
pub struct BodyPart {
    /// Positions in the body.
    pub literals: Vec<usize>,
    /// The variables that no other part has.
    pub locals: Bound,
}

/// Groups the literals that are tied by variables other than the `shared` ones. A literal with none is in no part.
pub fn parts(body: &[Literal], shared: &Bound) -> Vec<BodyPart> {
    let (mut sets, mut first) = (UnionFind::new(body.len()), BTreeMap::new());
    let locals: Vec<Bound> = body.iter().map(|literal| &literal.free_vars() - shared).collect();
    for (position, vars) in locals.iter().enumerate() {
        vars.iter().for_each(|&var| _ = sets.union(position, *first.entry(var).or_insert(position)));
    }
    let mut parts = BTreeMap::<usize, BodyPart>::new();
    for (position, vars) in locals.into_iter().enumerate().filter(|(_, vars)| !vars.is_empty()) {
        let part = parts.entry(sets.find(position)).or_default();
        part.literals.push(position);
        part.locals.extend(vars);
    }
    parts.into_values().collect()
}
