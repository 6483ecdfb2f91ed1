//! Positive hyperresolution with factoring, over the shapes of clauses and not their instances.

use std::sync::Arc;

use itertools::Itertools;

use super::unify::{Unifier, shifted};
use crate::analyse::Analysis;
use crate::program::*;

pub const MOST_SHAPES: usize = 48;
const MOST_LITERALS: usize = 8;
const MOST_RESOLVENTS: usize = 400;

/// A positive clause of two or more atoms, over variables numbered from zero.
pub struct Shape {
    pub atoms: Vec<Atom>,
    pub variables: Variables,
}

#[derive(Clone)]
pub enum Positive {
    Unit(Atom),
    /// One of [`Saturation::shapes`], and the values of its variables.
    Shaped(usize, Vec<Term>),
}

pub struct Resolvent {
    pub conclusion: Positive,
    pub premises: Vec<Positive>,
    /// The rule that was resolved, with only its definite literals left in its body.
    pub rule: Rule,
}

#[derive(Default)]
pub struct Saturation {
    pub shapes: Vec<Shape>,
    pub resolvents: Vec<Resolvent>,
}

/// A rule's doubtful body atoms, and the rule without them.
pub fn split(analysis: &Analysis, rule: &Rule) -> (Vec<Atom>, Rule) {
    let mut rest = rule.clone();
    let doubtful = rest.body.extract_if(.., |literal| literal.atom().is_some_and(|atom| analysis.is_doubtful(atom)));
    (doubtful.filter_map(|literal| literal.atom().cloned()).collect(), rest)
}

/// The atom that a constraint refutes, if its definite literals alone say for which values.
pub fn refuted<'a>(doubtful: &'a [Atom], rest: &Rule) -> Option<&'a Atom> {
    let [atom] = doubtful else { return None };
    let scope = Scope { locals: Vec::new(), body: rest.body.clone() };
    (rest.head.is_constraint() && scope.binds_alone(&atom.vars().collect())).then_some(atom)
}

/// A resolution that has dealt with some of a rule's body.
#[derive(Clone)]
struct Partial {
    unifier: Unifier,
    premises: Vec<Positive>,
    residue: Vec<Atom>,
    variables: Vec<Variable>,
}

pub fn saturate(analysis: &Analysis, rules: &[Rule], most_shapes: usize) -> Result<Saturation, String> {
    let nuclei = rules
        .iter()
        .map(|rule| split(analysis, rule))
        .filter(|(doubtful, rest)| refuted(doubtful, rest).is_none())
        .collect_vec();
    let mut saturation = Saturation::default();
    // Round `n` makes the resolvents whose newest premise has shape `n - 1`.
    let mut usable = 0;
    while usable <= saturation.shapes.len() {
        if let Some(newest) = usable.checked_sub(1) {
            saturation.factor(newest);
        }
        for (doubtful, rest) in &nuclei {
            let start = Partial {
                unifier: Unifier::default(),
                premises: Vec::new(),
                residue: Vec::new(),
                variables: rest.variables.to_vec(),
            };
            let mut partials = vec![start];
            for atom in doubtful {
                partials = partials
                    .iter()
                    .flat_map(|partial| saturation.resolve(partial, atom, usable))
                    .take(20 * MOST_RESOLVENTS)
                    .collect();
                if partials.len() == 20 * MOST_RESOLVENTS {
                    return Err(format!("resolution passes {MOST_RESOLVENTS} steps"));
                }
            }
            let is_new = |premise: &Positive| matches!(premise, Positive::Shaped(shape, _) if shape + 1 == usable);
            for partial in partials.into_iter().filter(|partial| usable == 0 || partial.premises.iter().any(is_new)) {
                saturation.conclude(partial, rest);
                saturation.within(most_shapes)?;
            }
        }
        saturation.within(most_shapes)?;
        usable += 1;
    }
    Ok(saturation)
}

impl Saturation {
    /// Whether any one atom of a clause fixes the rest, so that no join of clauses can multiply them.
    pub fn stays_linear(&self) -> bool {
        self.shapes
            .iter()
            .all(|shape| shape.atoms.iter().all(|atom| atom.vars().unique().count() == shape.variables.len()))
    }

    fn within(&self, most_shapes: usize) -> Result<(), String> {
        match self.shapes.iter().map(|shape| shape.atoms.len()).max() {
            _ if self.shapes.len() > most_shapes => {
                Err(format!("resolution makes more than {most_shapes} shapes of clause"))
            }
            _ if self.resolvents.len() > MOST_RESOLVENTS => Err(format!("resolution passes {MOST_RESOLVENTS} steps")),
            Some(longest) if longest > MOST_LITERALS => {
                Err(format!("resolution makes a clause of more than {MOST_LITERALS} atoms"))
            }
            _ => Ok(()),
        }
    }

    /// Each way to resolve one more body atom: with a unit clause, or with an atom of one of the first shapes.
    fn resolve(&self, partial: &Partial, atom: &Atom, usable: usize) -> Vec<Partial> {
        let mut found = vec![partial.clone()];
        found[0].premises.push(Positive::Unit(atom.clone()));
        let offset = partial.variables.len();
        for (index, shape) in self.shapes[..usable].iter().enumerate() {
            for position in shape.atoms.iter().positions(|other| other.predicate() == atom.predicate()) {
                let mut others = shape.atoms.iter().map(|other| shifted(other, offset)).collect_vec();
                let Some(unifier) = partial.unifier.unify(atom, &others.remove(position)) else { continue };
                let mut next = Partial { unifier, ..partial.clone() };
                next.premises.push(Positive::Shaped(index, terms(offset..offset + shape.variables.len())));
                next.residue.extend(others);
                next.variables.extend(apart(&shape.variables, &partial.variables));
                found.push(next);
            }
        }
        found
    }

    fn factor(&mut self, index: usize) {
        let Shape { atoms, variables } = &self.shapes[index];
        let (atoms, variables) = (atoms.clone(), variables.clone());
        let rule =
            Rule { head: Head::Disjunction(Vec::new()), body: Vec::new(), variables: variables.clone(), place: None };
        for unifier in
            atoms.iter().array_combinations().filter_map(|[first, second]| Unifier::default().unify(first, second))
        {
            let premises = vec![Positive::Shaped(index, terms(0..variables.len()))];
            self.conclude(Partial { unifier, premises, residue: atoms.clone(), variables: variables.to_vec() }, &rule);
        }
    }

    fn conclude(&mut self, Partial { unifier, mut premises, residue, variables }: Partial, rest: &Rule) {
        let mut clause: Vec<Atom> = Vec::new();
        for atom in rest.head.atoms().chain(&residue).map(|atom| unifier.apply(atom)) {
            if !clause.iter().any(|known| known.is_same(&atom)) {
                clause.push(atom);
            }
        }
        for premise in &mut premises {
            match premise {
                Positive::Unit(Atom { arguments, .. }) | Positive::Shaped(_, arguments) => {
                    substitute(arguments, &|var| unifier.resolve(var))
                }
            }
        }
        let mut rule = Rule { variables: Arc::new(variables), ..rest.clone() };
        // A variable that an interval or an aggregate binds cannot be replaced, so these are equated instead.
        let own = (0..rest.variables.len()).filter(|&var| unifier.resolve(var) != Term::Var(var));
        rule.body.extend(
            own.map(|var| {
                Literal::Compare(Expr::var(var), tertium_plan::Comparison::Equal, unifier.resolve(var).into())
            }),
        );
        let conclusion = match clause.len() {
            // The constraint itself finds the unit clauses that break it.
            0 => return,
            1 => Positive::Unit(clause.remove(0)),
            _ => self.shaped(clause, &rule.variables),
        };
        self.resolvents.push(Resolvent { conclusion, premises, rule });
    }

    /// Finds or adds the shape of a clause.
    fn shaped(&mut self, mut atoms: Vec<Atom>, variables: &[Variable]) -> Positive {
        let constants =
            |atom: &Atom| atom.arguments.iter().map(|term| term.var().is_none().then(|| term.clone())).collect_vec();
        atoms.sort_by_key(|atom| (atom.predicate(), constants(atom)));
        let vars = atoms.iter().flat_map(Atom::vars).unique().collect_vec();
        let renumber = |var| Term::Var(vars.iter().position(|&other| other == var).unwrap_or_default());
        atoms.iter_mut().for_each(|atom| substitute(&mut atom.arguments, &renumber));
        let is_it = |shape: &Shape| {
            shape.atoms.len() == atoms.len() && shape.atoms.iter().zip(&atoms).all(|(a, b)| a.is_same(b))
        };
        let index = self.shapes.iter().position(is_it).unwrap_or_else(|| {
            self.shapes
                .push(Shape { atoms, variables: Arc::new(vars.iter().map(|&var| variables[var].clone()).collect()) });
            self.shapes.len() - 1
        });
        Positive::Shaped(index, terms(vars))
    }
}

/// The variables, with primes on the names that `others` have too.
pub fn apart(variables: &[Variable], others: &[Variable]) -> Vec<Variable> {
    let mut renamed = variables.to_vec();
    for variable in &mut renamed {
        while others.iter().any(|other| other.name == variable.name) {
            variable.name.push('\'');
        }
    }
    renamed
}
