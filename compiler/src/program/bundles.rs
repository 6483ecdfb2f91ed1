//! Gives each [`Bundle`] an atom of its own, so that later passes see only plain disjunctions.

use super::*;

impl Program {
    /// Returns each new predicate, with the one that it works for.
    pub fn name_bundles(&mut self) -> BTreeMap<PredicateId, PredicateId> {
        let mut owners = BTreeMap::new();
        for mut rule in std::mem::take(&mut self.rules) {
            if rule.head.elements().iter().any(|element| element.bundle.is_some()) {
                let bundles = rule.head.elements().chunk_by(Element::is_bundled_with);
                let named = bundles.map(|bundle| match bundle[0].bundle {
                    Some(_) => {
                        let named = self.name_bundle(&rule, bundle);
                        owners.insert(named.atom.predicate(), bundle[0].atom.predicate());
                        named
                    }
                    None => bundle[0].clone(),
                });
                rule.head = Head::Disjunction(named.collect());
            }
            self.rules.push(rule);
        }
        owners
    }

    /// The new atom derives each of the bundle's, and they together derive it. Without that last rule a world
    /// that holds them all for other reasons would not satisfy the disjunction.
    fn name_bundle(&mut self, rule: &Rule, bundle: &[Element]) -> Element {
        let (_, condition) = bundle[0].scopes();
        let key: Bound = bundle.iter().flat_map(|one| one.scopes().0.free_vars_with(&one.atom.arguments)).collect();
        let helper = self.add_helper(format!("{}[together]", self[bundle[0].atom.predicate()].name()), key.len());
        let whole = Atom::new(helper, View::World, terms(key));
        let mut add = |head: &Atom, body| {
            let (variables, place) = (rule.variables.clone(), rule.place.clone());
            self.rules.push(Rule { head: Head::Disjunction(vec![head.clone().into()]), body, variables, place });
        };
        let mut all_hold = [&rule.body[..], &condition.body].concat();
        for element in bundle {
            let (mut arguments, _) = element.scopes();
            add(&element.atom, [&[whole.clone().into()], &arguments.body[..]].concat());
            all_hold.push(if arguments.body.is_empty() {
                element.atom.clone().into()
            } else {
                arguments.body.push(element.atom.clone().negated());
                Literal::Not(arguments)
            });
        }
        add(&whole, all_hold);
        Element::conditional(whole, condition)
    }
}

impl Element {
    /// What computes the arguments of a bundled atom, and the condition as it was written.
    fn scopes(&self) -> (Scope, Scope) {
        let Scope { locals, mut body } = self.condition.clone().unwrap_or_default();
        let written = body.split_off(self.bundle.map_or(0, |bundle| bundle.arguments));
        let used: Bound = written.iter().flat_map(Literal::free_vars).collect();
        let (of_written, of_arguments) = locals.into_iter().partition(|local| used.contains(local));
        (Scope { locals: of_arguments, body }, Scope { locals: of_written, body: written })
    }
}
