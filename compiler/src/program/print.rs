//! Writes rules and their parts back as text.

use itertools::Itertools;
use tertium_plan::{Builtin, Comparison, Stored, Value, atom_text};

use super::*;

pub struct Printer<'a> {
    pub program: &'a Program,
    name_of: Box<dyn Fn(Var) -> String + 'a>,
    /// Whether to write every list in sorted order, so that equal rules print alike.
    sorts: bool,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, variables: &'a [Variable]) -> Self {
        Self::naming(program, |var| variables[var].name.clone())
    }

    pub fn naming(program: &'a Program, name_of: impl Fn(Var) -> String + 'a) -> Self {
        Printer { program, name_of: Box::new(name_of), sorts: false }
    }

    pub(super) fn sorted(self) -> Self {
        Printer { sorts: true, ..self }
    }

    fn list(&self, items: impl Iterator<Item = String>, separator: &str) -> String {
        if self.sorts { items.sorted().dedup().join(separator) } else { items.collect_vec().join(separator) }
    }

    pub fn var(&self, var: Var) -> String {
        (self.name_of)(var)
    }

    pub fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) => self.var(*var),
            Term::Const(value) => value.to_string(),
        }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let operand = |expr: &Expr| match expr.inexact().unwrap_or(expr) {
            Expr::Binary(..) => format!("({})", self.expr(expr)),
            _ => self.expr(expr),
        };
        match expr {
            Expr::Term(term) => self.term(term),
            _ if let Some(inner) = expr.inexact() => self.expr(inner),
            Expr::Call(function, arguments) => {
                format!("@{}({})", function.name(), arguments.iter().map(|it| self.expr(it)).join(", "))
            }
            Expr::Unary(operator, inner) => operator.text(&operand(inner)),
            Expr::Binary(operator, both) => {
                format!("{} {} {}", operand(&both[0]), operator.symbol(), operand(&both[1]))
            }
        }
    }

    pub fn comparison(&self, left: &Expr, comparison: Comparison, right: &Expr) -> String {
        match left {
            _ if comparison != comparison.without_gaps() => {
                format!("not {}", self.comparison(left, comparison.negated(), right))
            }
            Expr::Call(Builtin::Order, both) => self.comparison(&both[0], comparison, &both[1]),
            Expr::Call(function, _) if function.is_test() => {
                format!("{}{}", if comparison == Comparison::Equal { "" } else { "not " }, self.expr(left))
            }
            _ => format!("{} {} {}", self.expr(left), comparison.symbol(), self.expr(right)),
        }
    }

    pub fn atom(&self, atom: &Atom) -> String {
        atom_text(&self.program.relation_name(atom.relation), atom.arguments.iter().map(|term| self.term(term)), ", ")
    }

    pub fn literal(&self, literal: &Literal) -> String {
        let group = |scope: &Scope| {
            if scope.body.len() == 1 { self.body(&scope.body) } else { format!("({})", self.body(&scope.body)) }
        };
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Compare(left, comparison, right) => self.comparison(left, *comparison, right),
            Literal::Interval(var, low, high) => {
                format!("{} = {}..{}", self.var(*var), self.expr(low), self.expr(high))
            }
            Literal::Not(scope) => format!("not {}", group(scope)),
            Literal::Or(branches) => format!("({})", self.list(branches.iter().map(group), " or ")),
            Literal::Across(view, scope) => {
                format!("{} {}", if *view == View::True { "#certainly" } else { "#possibly" }, group(scope))
            }
            Literal::Aggregate(aggregate @ Aggregate { result, high, .. }) => {
                let result =
                    high.map_or(self.var(*result), |high| format!("[{}, {}]", self.var(*result), self.var(high)));
                format!("{result} = {}", self.aggregate(aggregate))
            }
        }
    }

    /// Without its result.
    pub fn aggregate(&self, Aggregate { function, elements, .. }: &Aggregate) -> String {
        let element = |(tuple, scope): &(Vec<Term>, Scope)| {
            format!("{} : {}", tuple.iter().map(|term| self.term(term)).join(", "), self.body(&scope.body))
        };
        format!("{} {{ {} }}", function.name(), self.list(elements.iter().map(element), "; "))
    }

    pub fn body(&self, body: &[Literal]) -> String {
        self.list(body.iter().map(|literal| self.literal(literal)), ", ")
    }

    pub fn head(&self, head: &Head) -> String {
        let element = |element: &Element| match &element.condition {
            Some(scope) => format!("{} : {}", self.atom(&element.atom), self.body(&scope.body)),
            None => self.atom(&element.atom),
        };
        let elements = head.elements().chunk_by(Element::is_bundled_with).map(|bundle| match bundle {
            [only] => element(only),
            _ => format!("({})", self.list(bundle.iter().map(element), " and ")),
        });
        match head {
            Head::Definition(atom) => self.atom(atom),
            Head::Disjunction(_) => self.list(elements, " | "),
            Head::Choice(_, guards) => {
                let guards =
                    guards.iter().map(|(comparison, term)| format!(" {} {}", comparison.symbol(), self.term(term)));
                format!("{{ {} }}{}", self.list(elements, "; "), self.list(guards, ","))
            }
        }
    }

    pub fn rule(&self, head: &Head, body: &[Literal]) -> String {
        let head = self.head(head);
        if body.is_empty() && !head.is_empty() {
            format!("{head}.")
        } else {
            format!("{head} :- {}.", self.body(body)).trim_start().to_owned()
        }
    }
}

impl Program {
    /// A predicate's name, with a word for the way in which it is read.
    pub fn relation_name(&self, relation: Relation) -> String {
        let word = match relation.view {
            View::World | View::Exact => "",
            View::Stored(Stored::Facts) => "stored ",
            View::Stored(Stored::Denials) => "denied ",
            View::Stored(Stored::Disjuncts) => "stored disjunct ",
            View::Stored(Stored::Rivals) => "rival ",
            View::Parts => "parts of ",
            View::Sure => "sure ",
            View::SureSoFar => "sure-so-far ",
            View::Possible => "possible ",
            View::Offered => "offered ",
            View::Open => "open ",
            View::Touched => "touched ",
            View::Settled { is_true: true } => "settled-true ",
            View::Settled { is_true: false } => "settled-indefinite ",
            View::True => "true ",
            View::Indefinite => "indefinite ",
            View::NotFalse => "not-false ",
        };
        format!("{word}{}", self[relation.predicate].name())
    }

    /// Such as `path[instances, line 3]`, for a helper of one rule. A constraint has no `owner`.
    pub fn helper_name(&self, owner: Option<PredicateId>, word: &str, rule: &Rule) -> String {
        let subject = owner.map_or("constraint", |owner| self[owner].name());
        let line = rule.place.as_ref().map(|place| format!(", line {}", place.line())).unwrap_or_default();
        format!("{subject}[{word}{line}]")
    }

    /// The names of each predicate's columns: as declared, or else as its rules' variables have them.
    pub fn column_names(&self) -> Vec<Vec<String>> {
        let declared = |predicate: &Predicate| match &predicate.columns {
            Some(columns) => columns.iter().map(|column| Some(column.name.clone())).collect_vec(),
            None => vec![None; predicate.arity()],
        };
        let mut names = self.predicates.iter().map(declared).collect_vec();
        let written = self.rules.iter().filter(|rule| rule.place.is_some());
        let heads = written.clone().flat_map(|rule| rule.head.atoms().map(move |atom| (rule, atom)));
        for (rule, atom) in heads.chain(written.flat_map(|rule| rule.reads().map(move |(atom, _)| (rule, atom)))) {
            let known = &mut names[atom.predicate()];
            for (column, var) in
                atom.arguments.iter().enumerate().filter_map(|(column, term)| Some((column, term.var()?)))
            {
                let Variable { name, origin, .. } = &rule.variables[var];
                if known[column].is_none() && *origin == VariableOrigin::Named && !known.iter().flatten().contains(name)
                {
                    known[column] = Some(name.clone());
                }
            }
        }
        let or_numbered =
            |(column, name): (usize, Option<String>)| name.unwrap_or_else(|| format!("column{}", column + 1));
        names.into_iter().map(|names| names.into_iter().enumerate().map(or_numbered).collect()).collect()
    }

    pub fn fact_text(&self, predicate: PredicateId, values: &[Value], separator: &str) -> String {
        atom_text(self[predicate].name(), values, separator)
    }

    pub fn target_text(&self, target: &Target) -> String {
        match target {
            Target::Clause(clause) => self.clause_text(clause),
            Target::Matching(Pattern { predicate, values }) => {
                let cells = values.iter().map(|value| value.as_ref().map_or("_".to_owned(), Value::to_string));
                format!("{}.", atom_text(self[*predicate].name(), cells, ", "))
            }
        }
    }

    /// The rule as the user wrote it, on one line.
    pub fn rule_text(&self, rule: &Rule) -> String {
        match &rule.place {
            Some(place) => place.text().lines().map(str::trim).join(" "),
            None => Printer::new(self, &rule.variables).rule(&rule.head, &rule.body),
        }
    }

    pub fn clause_text(&self, clause: &Clause) -> String {
        let text = |fact: &Fact| self.fact_text(fact.predicate, &fact.values, ", ");
        match clause {
            Clause::Fact(fact) => format!("{}.", text(fact)),
            Clause::Denial(fact) => format!(":- {}.", text(fact)),
            Clause::Disjunction(facts) => format!("{}.", facts.iter().map(text).join(" | ")),
            Clause::Rule(rule) => self.rule_text(rule),
        }
    }
}
