//! The true and the indefinite rows of a predicate, by the method that settles it.

use std::sync::Arc;

use tertium_plan::Stored;

use super::*;

impl Lowering<'_> {
    /// Compiled inference has defined its own true and indefinite rows already.
    pub(super) fn answer(&mut self, relation @ Relation { predicate, view }: Relation) -> Derived {
        let mut derived = self.own_answer(relation);
        if let Some(stand_in) = self.analysis.stand_ins.get(&predicate).filter(|_| view != View::NotFalse) {
            // A disjunction can make a row true, but nothing takes back what the rule makes true.
            for definition in derived.definitions.iter_mut().filter(|_| view == View::Indefinite) {
                definition.body.push(Relation::exact(stand_in.named).over(definition.head.clone()).negated());
            }
            derived.definitions.push(self.copy(stand_in.solved, view, None));
        }
        derived
    }

    fn own_answer(&mut self, Relation { predicate, view }: Relation) -> Derived {
        if self.methods[predicate] == Method::Rewritten && view != View::NotFalse {
            return self.rewritten_rows(predicate, view);
        }
        let union =
            |views: &[View]| Derived::new(Form::Disjoint, views.iter().map(|&view| self.copy(predicate, view, None)));
        match (view, self.methods[predicate]) {
            (View::NotFalse, _) => union(&[View::True, View::Indefinite]),
            (View::True, _) if self.datalog.solved.binary_search(&predicate).is_ok() => {
                union(&[View::Sure, View::Settled { is_true: true }])
            }
            (_, _) if self.datalog.is_partly_solved(predicate) => {
                let settled = self.copy(predicate, View::Settled { is_true: false }, None);
                Derived::new(Form::Disjoint, [self.copy(predicate, View::Open, Some(View::Touched)), settled])
            }
            (_, Method::Solver) => union(&[View::Settled { is_true: false }]),
            (_, Method::Above) if let Some(derived) = self.above_a_value(predicate, view) => derived,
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

    /// Where a rule's head lacks the value of its total, it is true if every value gives it.
    /// Where it lacks a bound, it is indefinite only if no other bound makes it true.
    fn above_a_value(&self, predicate: PredicateId, view: View) -> Option<Derived> {
        let (_, rule) = self.rules(predicate).next()?;
        let bound = |literal| self.analysis.bound_of(literal).filter(|_| view == View::Indefinite);
        let last = |literal| self.analysis.value_of(literal).or_else(|| bound(literal));
        let (at, value) = rule.body.iter().enumerate().find_map(|(at, literal)| Some((at, last(literal)?)))?;
        let head = rule.head.single().filter(|head| !head.vars().contains(&value))?;
        let mut some = Definition::of(
            &self.datalog.program,
            rule,
            head.arguments.clone(),
            self.signed(&rule.body, View::NotFalse, View::True),
        );
        if view == View::Indefinite {
            some.body.push(head.viewed(View::True).negated());
            return Some(Derived::new(Form::Set, [some]));
        }
        let (named, mut other): (Bound, _) = (head.vars().collect(), some.body.clone());
        let offset = some.variables.len();
        Arc::make_mut(&mut some.variables).extend_from_within(..);
        other.iter_mut().for_each(|literal| {
            literal.substitute(&|var| Term::Var(if named.contains(&var) { var } else { var + offset }))
        });
        let (any_value, with_value) = (other.remove(at), named.iter().copied().chain([value + offset]).collect());
        some.body.push(Literal::Not(Scope::beyond(
            &named,
            vec![any_value, Literal::Not(Scope::beyond(&with_value, other))],
        )));
        Some(Derived::new(Form::Set, self.stored(predicate).into_iter().chain([some])))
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
