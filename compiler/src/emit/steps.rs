//! Comparisons and arithmetic over variables → steps over the columns of a row.

use std::collections::BTreeMap;

use tertium_plan::{Comparison, Slot, Step, Token, Transform};

use crate::program::{self, Expr, Literal, Term, Var, can_run};

#[derive(Clone)]
pub struct Steps {
    /// The names of the row's columns, and of those that the steps add.
    pub names: Vec<String>,
    pub list: Vec<Step>,
    pub slots: BTreeMap<Var, Slot>,
}

impl Steps {
    /// No steps yet, on rows that have these variables in these columns.
    pub fn new(names: Vec<String>, columns: impl IntoIterator<Item = (Var, usize)>) -> Self {
        let slots = columns.into_iter().map(|(var, column)| (var, Slot::Column(column))).collect();
        Steps { names, list: Vec::new(), slots }
    }

    pub fn slot(&self, term: &Term) -> Slot {
        match term {
            Term::Var(var) => self.slots[var].clone(),
            Term::Const(value) => Slot::Constant(value.clone()),
        }
    }

    fn tokens(&self, expr: &Expr) -> Vec<Token> {
        match expr {
            Expr::Term(term) => vec![Token::Push(self.slot(term))],
            Expr::Unary(operator, operand) => [self.tokens(operand), vec![Token::Unary(*operator)]].concat(),
            _ if let Some(inner) = expr.inexact() => self.tokens(inner),
            Expr::Call(function, arguments) => arguments
                .iter()
                .flat_map(|it| self.tokens(it))
                .chain([Token::Call(*function, arguments.len())])
                .collect(),
            Expr::Binary(operator, both) => {
                [self.tokens(&both[0]), self.tokens(&both[1]), vec![Token::Binary(*operator)]].concat()
            }
        }
    }

    fn add_column(&mut self, step: Step) -> Slot {
        self.list.push(step);
        self.names.push(String::new());
        Slot::Column(self.names.len() - 1)
    }

    fn value(&mut self, expr: &Expr) -> Slot {
        match expr.term() {
            Some(term) => self.slot(term),
            None => self.add_column(Step::Compute(self.tokens(expr))),
        }
    }

    pub fn select(&mut self, left: &Expr, comparison: Comparison, right: &Expr) {
        let filter = Step::Filter(self.value(left), comparison, self.value(right));
        self.list.push(filter);
    }

    pub fn extend(&mut self, var: Var, value: &Expr) {
        let slot = self.value(value);
        self.slots.insert(var, slot);
    }

    pub fn bound(&mut self, var: Var, value: &Expr, is_upper: bool) {
        let slot = self.add_column(Step::Bound { value: self.tokens(value), is_upper });
        self.slots.insert(var, slot);
    }

    /// Keeps the rows for which the value is an error, and gives which.
    pub fn fault(&mut self, value: &Expr) -> Slot {
        self.add_column(Step::Fault(self.tokens(value)))
    }

    /// Adds the whole part and the fraction of a value.
    pub fn split(&mut self, value: &Term) -> [Slot; 2] {
        let whole = self.add_column(Step::Split(self.slot(value)));
        self.names.push(String::new());
        [whole, Slot::Column(self.names.len() - 1)]
    }

    pub fn interval(&mut self, var: Var, low: &Expr, high: &Expr) {
        let interval = Step::Interval(self.value(low), self.value(high));
        let slot = self.add_column(interval);
        self.slots.insert(var, slot);
    }

    fn run(&mut self, literal: &Literal) {
        let step = can_run(literal, &self.slots.keys().copied().collect());
        if let Some(program::Step::Assign(var, value) | program::Step::Guess(var, value)) = &step {
            self.extend(*var, value);
        }
        match literal {
            Literal::Compare(left, comparison, right) => self.select(left, *comparison, right),
            Literal::Interval(var, low, high) if self.slots.contains_key(var) => {
                Literal::within(*var, low, high).iter().for_each(|test| self.run(test));
            }
            Literal::Interval(var, low, high) => self.interval(*var, low, high),
            _ => unreachable!("only comparisons and intervals are steps"),
        }
    }
}

/// A comparison or an interval that can run on a row of its inputs. It gives out the variable that it binds, if any.
pub fn transform(literal: &Literal, inputs: &[Var]) -> Transform {
    let mut steps = Steps::new(vec![String::new(); inputs.len()], inputs.iter().copied().zip(0..));
    steps.run(literal);
    let output = steps.slots.into_iter().filter(|(var, _)| !inputs.contains(var)).map(|(_, slot)| slot).collect();
    Transform { steps: steps.list, output, origin: None }
}
