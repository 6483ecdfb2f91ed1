//! What follows from columns on which no two rows agree.

use tertium_plan::Stored;

use super::{Atom, Bound, Literal, Program, View};

impl Program {
    /// These variables, and all that have one value for each of theirs. The atoms are read as surely holding.
    pub fn determined<'a>(&self, atoms: impl Iterator<Item = &'a Atom> + Clone, mut known: Bound) -> Bound {
        loop {
            let before = known.len();
            for atom in atoms.clone() {
                let is_known = |&column: &usize| atom.arguments[column].var().is_none_or(|var| known.contains(&var));
                let is_sure =
                    matches!(atom.relation.view, View::World | View::Exact | View::Sure | View::Stored(Stored::Facts));
                if is_sure && self[atom.predicate()].unique.as_ref().is_some_and(|columns| columns.iter().all(is_known))
                {
                    known.extend(atom.vars());
                }
            }
            if known.len() == before {
                return known;
            }
        }
    }

    /// Whether no two matches of a body agree on these variables.
    pub fn tells_matches_apart(&self, body: &[Literal], vars: Bound) -> bool {
        let atoms = body.iter().filter_map(Literal::atom);
        let known = self.determined(atoms.clone(), vars);
        let mut generators =
            body.iter().filter(|literal| matches!(literal, Literal::Atom(_) | Literal::Interval(..) | Literal::Or(_)));
        atoms.clone().any(|atom| self[atom.predicate()].unique.is_some())
            && generators.all(|literal| literal.free_vars().is_subset(&known))
    }
}
