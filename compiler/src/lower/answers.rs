//! The true and the indefinite rows of a predicate, by the method that settles it.

use tertium_plan::Stored;

use super::*;

impl Lowering<'_> {
    /// Compiled inference has defined its own true and indefinite rows already.
    pub(super) fn answer(&self, Relation { predicate, view }: Relation) -> Derived {
        let union =
            |views: &[View]| Derived::new(Form::Disjoint, views.iter().map(|&view| self.copy(predicate, view, None)));
        match (view, self.methods[predicate]) {
            (View::NotFalse, _) => union(&[View::True, View::Indefinite]),
            (View::True, Method::Solver) => union(&[View::Sure, View::Settled { is_true: true }]),
            (_, Method::Solver) => union(&[View::Settled { is_true: false }]),
            (View::True, Method::Above) => {
                Derived::new(Form::Set, self.by_plain_rules(predicate, View::True, View::NotFalse))
            }
            (_, Method::Above) => {
                Derived::new(Form::Set, self.rules(predicate).filter_map(|(_, rule)| self.indefinite_above(rule)))
            }
            (View::True, _) => union(&[View::Sure]),
            _ => union(&[View::Open]),
        }
    }

    /// The head is indefinite where the one doubtful atom is, negated or not.
    fn indefinite_above(&self, rule: &Rule) -> Option<Definition> {
        let head = rule.head.single()?;
        let unsigned = rule.body.iter().map(|literal| match literal.plainly_negated() {
            Some(atom) if self.analysis.is_doubtful(atom) => atom.clone().into(),
            _ => literal.clone(),
        });
        let mut body = self.signed(&unsigned.collect_vec(), View::Indefinite, View::Indefinite);
        body.extend(self.stored(head.predicate()).map(|_| head.viewed(View::Stored(Stored::Facts)).negated()));
        Some(Definition::of(&self.datalog.program, rule, head.arguments.clone(), body))
    }
}
