//! Which relations a program answers with.

use super::*;

impl Program {
    /// The output predicates, in order of name. With `live`, also those that a first fact would make one.
    pub fn outputs(&self, live: bool) -> Vec<PredicateId> {
        let mut outputs = self.chosen(live);
        outputs.retain(|&id| !self.shown_terms.contains_key(&self[id].signature));
        outputs.extend(self.shown_terms.values());
        outputs.sort_by_key(|&id| &self[id].signature);
        outputs
    }

    /// The outputs but for the shown terms, which hide nothing.
    fn chosen(&self, live: bool) -> Vec<PredicateId> {
        if let Some(shown) = &self.shown {
            return shown.iter().copied().collect();
        }
        let derived = self.derived();
        let has_rows = |id: PredicateId| derived[id] || self[id].is_stated || live && !self[id].has_table;
        (0..self.predicates.len()).filter(|&id| self[id].role == Role::Plain && has_rows(id)).collect()
    }

    pub fn is_shown_term(&self, id: PredicateId) -> bool {
        self.shown_terms.get(&self[id].signature) == Some(&id)
    }

    pub fn shows_a_term(&self, rule: &Rule) -> bool {
        rule.head.is_definition() && rule.head.atoms().any(|head| self.is_shown_term(head.predicate()))
    }

    /// The relation for terms that look like the atoms of a predicate.
    pub fn shown_term_like(&mut self, predicate: PredicateId) -> PredicateId {
        let Predicate { signature, columns, place, .. } = self[predicate].clone();
        if let Some(&known) = self.shown_terms.get(&signature) {
            return known;
        }
        let id = self.add_helper(signature.name.clone(), signature.arity);
        let untyped = |column| Column { kind: ColumnKind::Any, ..column };
        let columns = columns.map(|columns| columns.into_iter().map(untyped).collect());
        self.predicates[id] = Predicate { role: Role::Query, columns, place, ..self[id].clone() };
        self.shown_terms.insert(signature, id);
        id
    }

    /// Where shown terms look like the atoms of an output predicate, one relation holds both.
    pub fn rules_for_shown_namesakes(&self) -> Vec<Rule> {
        if self.shown_terms.is_empty() {
            return Vec::new();
        }
        let rule = |namesake: PredicateId| {
            let (shown, arity) = (*self.shown_terms.get(&self[namesake].signature)?, self[namesake].arity());
            let [head, read] = [shown, namesake].map(|id| Atom::new(id, View::World, terms(0..arity)));
            let variables = numbered_variables(arity);
            Some(Rule { head: Head::Definition(head), body: vec![read.into()], variables, place: None })
        };
        self.chosen(true).into_iter().filter_map(rule).collect()
    }

    /// Leaves the program with nothing chosen for output.
    pub fn forget_shown(&mut self) {
        self.shown = None;
        for id in std::mem::take(&mut self.shown_terms).into_values() {
            self.predicates[id].role = Role::Helper;
            self.rules.retain(|rule| rule.head.atoms().all(|head| head.predicate() != id));
        }
    }
}
