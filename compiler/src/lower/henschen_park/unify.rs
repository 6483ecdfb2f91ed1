//! Unification of function-free atoms.

use std::collections::BTreeMap;

use crate::program::*;

#[derive(Clone, Default, PartialEq)]
pub struct Unifier(BTreeMap<Var, Term>);

impl Unifier {
    pub fn resolve(&self, mut var: Var) -> Term {
        loop {
            match self.0.get(&var) {
                None => return Term::Var(var),
                Some(Term::Var(next)) => var = *next,
                Some(constant) => return constant.clone(),
            }
        }
    }

    pub fn apply(&self, atom: &Atom) -> Atom {
        let mut atom = atom.clone();
        substitute(&mut atom.arguments, &|var| self.resolve(var));
        atom
    }

    /// The most general unifier that extends this one and makes two atoms equal. Lower variables are kept.
    pub fn unify(&self, first: &Atom, second: &Atom) -> Option<Unifier> {
        let mut unifier = (first.predicate() == second.predicate()).then(|| self.clone())?;
        for pair in first.arguments.iter().zip(&second.arguments) {
            let [first, second] =
                [pair.0, pair.1].map(|term| term.var().map_or(term.clone(), |var| unifier.resolve(var)));
            match (first, second) {
                (first, second) if first == second => None,
                (Term::Var(first), Term::Var(second)) => {
                    unifier.0.insert(first.max(second), Term::Var(first.min(second)))
                }
                (Term::Var(var), constant) | (constant, Term::Var(var)) => unifier.0.insert(var, constant),
                _ => return None,
            };
        }
        Some(unifier)
    }

    /// The unifier as tests, for variables that are bound already.
    pub fn equations(&self) -> Vec<Literal> {
        let equation = |(&var, term): (&Var, &Term)| {
            Literal::Compare(Expr::var(var), tertium_plan::Comparison::Equal, term.clone().into())
        };
        self.0.iter().map(equation).collect()
    }
}

/// The atom with each variable's number raised, to keep it apart from another clause's.
pub fn shifted(atom: &Atom, by: usize) -> Atom {
    let mut atom = atom.clone();
    substitute(&mut atom.arguments, &|var| Term::Var(var + by));
    atom
}
