//! Whether two rules are the same, whatever the order of their literals and the names of their variables.

use std::hash::{Hash, Hasher};

use super::{Atom, Printer, Program, Rule, Term, Var};

/// How many renamings to try before two rules count as different. Only very symmetric rules come near it.
const MOST_TRIES: usize = 20_000;

impl Program {
    pub fn is_same_rule(&self, first: &Rule, second: &Rule) -> bool {
        if first.variables.len() != second.variables.len() || first.fingerprint() != second.fingerprint() {
            return false;
        }
        let mut search = Renaming { program: self, rules: [first, second], paired: Vec::new(), tries: 0 };
        search.agrees() && search.extend()
    }
}

impl Rule {
    /// Tells most rules apart at little cost. The order and repeats of literals, and variables, make no difference.
    fn fingerprint(&self) -> [u64; 3] {
        let mark = |atom: &Atom| {
            let mut hasher = std::hash::DefaultHasher::new();
            atom.predicate().hash(&mut hasher);
            atom.arguments.iter().filter(|term| matches!(term, Term::Const(_))).for_each(|term| term.hash(&mut hasher));
            hasher.finish()
        };
        let body = self.body.iter().filter_map(|literal| literal.atom().or(literal.negated_atom()));
        let marks = self.head.atoms().chain(body).map(mark);
        marks.fold([u64::MAX, 0, 0], |[least, most, all], mark| [least.min(mark), most.max(mark), all | mark])
    }
}

/// Pairs the first rule's variables, in order, with the second's.
struct Renaming<'a> {
    program: &'a Program,
    rules: [&'a Rule; 2],
    paired: Vec<Var>,
    tries: usize,
}

impl Renaming<'_> {
    /// Whether the rules print alike when paired variables have the same names, and the others none.
    fn agrees(&self) -> bool {
        let text = |rule: &Rule, number: &dyn Fn(Var) -> Option<usize>| {
            let name = |var| number(var).map_or("_".to_owned(), |number| format!("V{number}"));
            Printer::naming(self.program, name).sorted().rule(&rule.head, &rule.body)
        };
        text(self.rules[0], &|var| (var < self.paired.len()).then_some(var))
            == text(self.rules[1], &|var| self.paired.iter().position(|&other| other == var))
    }

    fn extend(&mut self) -> bool {
        let (count, next) = (self.rules[0].variables.len(), self.paired.len());
        if next == count {
            return true;
        }
        // The same rule is most often written in the same way, so try the same position first.
        for candidate in (next..count).chain(0..next) {
            if self.paired.contains(&candidate) || self.tries >= MOST_TRIES {
                continue;
            }
            self.tries += 1;
            self.paired.push(candidate);
            if self.agrees() && self.extend() {
                return true;
            }
            self.paired.pop();
        }
        false
    }
}
