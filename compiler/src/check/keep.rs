//! A recursion may drop a worse row early only if that row could lead to nothing better than the best one does.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, Span};
use tertium_plan::{Binary, Builtin, Comparison, Function};

use super::variable_name;
use crate::analyse::Dependencies;
use crate::program::*;

/// The columns of a recursion that carry a kept value, each with the predicate whose `#keep` it comes from.
type Carriers = BTreeMap<(PredicateId, usize), PredicateId>;

pub fn check(program: &Program, dependencies: &Dependencies) -> Vec<Diagnostic> {
    let kept = (0..program.predicates.len()).filter_map(|id| Some((id, program[id].keep.as_ref()?)));
    let mut found = Vec::new();
    for (id, keep) in kept.clone() {
        let name = program[id].name();
        let fault = if program[id].role != Role::Plain {
            let message = format!("`#keep` takes a predicate, and `{name}` is a query or a type");
            Diagnostic::new(Code::Keep, message, "give the rows a predicate of their own")
        } else if !dependencies.is_definite(id) {
            let message =
                format!("`#keep` may use only definite predicates, and `{name}` {}", dependencies.cause(program, id));
            Diagnostic::new(Code::NotDefinite, message, "write a rule that keeps a row where no better one holds")
        } else {
            continue;
        };
        found.push(fault.at(keep.place.clone()));
    }
    let mut carriers: Carriers = kept.map(|(id, keep)| ((id, keep.column), id)).collect();
    while found.is_empty() && !carriers.is_empty() {
        let before = carriers.len();
        for (rule, head) in program.rules.iter().filter_map(|rule| Some((rule, rule.head.single()?))) {
            let mut flow = Flow { program, dependencies, rule, head, carried: BTreeMap::new() };
            found.extend(flow.follow(&mut carriers).err());
        }
        if carriers.len() == before {
            break;
        }
    }
    found
}

/// The kept values in one rule.
struct Flow<'a> {
    program: &'a Program,
    dependencies: &'a Dependencies,
    rule: &'a Rule,
    head: &'a Atom,
    /// The variables that hold one, each with the predicate that keeps it.
    carried: BTreeMap<Var, PredicateId>,
}

impl Flow<'_> {
    fn function(&self, keeper: PredicateId) -> Option<Function> {
        self.program[keeper].keep.as_ref().map(|keep| keep.function)
    }

    fn fault(&self, keeper: PredicateId, span: Span, what: &str) -> Diagnostic {
        let (name, test) =
            (self.program[keeper].name(), if self.function(keeper) == Some(Function::Least) { "<" } else { ">" });
        let message = format!("`#keep` drops the worse rows of `{name}`, but here one could matter: {what}");
        let help = format!(
            "inside its recursion the kept value may only pass through `+`, `@min` and `@max`, lose another value by `-`, \
             or be tested with `{test}` or `{test}=`; do anything else in a rule outside the recursion"
        );
        self.rule.place_of(span).into_iter().fold(Diagnostic::new(Code::Keep, message, help), Diagnostic::at)
    }

    fn misused(&self, var: Var, how: &str) -> Diagnostic {
        self.fault(
            self.carried[&var],
            self.rule.variables[var].span,
            &format!("`{}` {how}", variable_name(self.rule, var)),
        )
    }

    fn first_carried(&self, vars: impl IntoIterator<Item = Var>) -> Option<Var> {
        vars.into_iter().find(|var| self.carried.contains_key(var))
    }

    /// Adds the columns of the head that carry a kept value on.
    fn follow(&mut self, carriers: &mut Carriers) -> Result<(), Diagnostic> {
        let body = &self.rule.body;
        for (atom, _) in atoms(body).filter(|it| self.dependencies.are_mutual(self.head.predicate(), it.0.predicate()))
        {
            for (column, term) in atom.arguments.iter().enumerate() {
                let Some(&keeper) = carriers.get(&(atom.predicate(), column)) else { continue };
                let var = term.var().ok_or_else(|| self.fault(keeper, atom.span, "this asks for one value"))?;
                self.carried.insert(var, keeper);
            }
        }
        if self.carried.is_empty() {
            return Ok(());
        }
        let in_atoms = atoms(body).flat_map(|(atom, _)| atom.vars()).collect_vec();
        let mut others = body.iter().filter(|literal| literal.atom().is_none()).collect_vec();
        while let Some((at, (var, value))) =
            others.iter().enumerate().find_map(|(at, it)| Some((at, self.assignment(it, &in_atoms)?)))
        {
            let keeper = self.keeper_of(value)?;
            self.carried.extend(keeper.map(|keeper| (var, keeper)));
            others.remove(at);
        }
        if let Some(var) = self.first_carried(in_atoms.into_iter().duplicates()) {
            return Err(self.misused(var, "must match another column"));
        }
        others.into_iter().try_for_each(|literal| self.test(literal))?;
        self.pass_on(carriers)
    }

    /// An equation that gives a new variable its value from a kept one.
    fn assignment<'l>(&self, literal: &'l Literal, in_atoms: &[Var]) -> Option<(Var, &'l Expr)> {
        let Literal::Compare(left, Comparison::Equal, right) = literal else { return None };
        [(left, right), (right, left)].into_iter().find_map(|(name, value)| {
            let var = name.term()?.var().filter(|var| !in_atoms.contains(var) && !self.carried.contains_key(var))?;
            self.first_carried(value.vars()).map(|_| (var, value))
        })
    }

    /// Whose kept value an expression carries on. A better one must never make it worse.
    fn keeper_of(&self, expr: &Expr) -> Result<Option<PredicateId>, Diagnostic> {
        let Some(var) = self.first_carried(expr.vars()) else { return Ok(None) };
        match expr {
            Expr::Term(_) | Expr::Binary(Binary::Add, _) | Expr::Call(Builtin::Min | Builtin::Max, _) => {}
            Expr::Binary(Binary::Subtract, both) if self.first_carried(both[1].vars()).is_none() => {}
            _ => return Err(self.misused(var, "passes through a step that could turn a worse value into a better one")),
        }
        for operand in expr.operands() {
            if self.keeper_of(operand)?.is_some_and(|other| self.function(other) != self.function(self.carried[&var])) {
                return Err(self.misused(var, "meets a value that is kept the other way"));
            }
        }
        Ok(Some(self.carried[&var]))
    }

    /// A better value must pass wherever a worse one does.
    fn test(&self, literal: &Literal) -> Result<(), Diagnostic> {
        let inside = nested(std::slice::from_ref(literal)).into_iter().flat_map(|(inner, _)| inner.free_vars());
        let Some(var) =
            self.first_carried(inside.filter(|&var| self.rule.variables[var].origin != VariableOrigin::Anonymous))
        else {
            return Ok(());
        };
        let Literal::Compare(left, comparison, right) = literal else {
            return Err(self.misused(var, "is read by a negation, a condition, an interval or an aggregate"));
        };
        for (side, comparison) in [(left, comparison.without_gaps()), (right, comparison.without_gaps().mirrored())] {
            let is_wrong = |keeper| {
                !comparison.is_ordering()
                    || comparison.is_upper_bound() != (self.function(keeper) == Some(Function::Least))
            };
            if self.keeper_of(side)?.is_some_and(is_wrong) {
                return Err(self.misused(var, "has a test that a worse value could pass, and the best one fail"));
            }
        }
        Ok(())
    }

    fn pass_on(&self, carriers: &mut Carriers) -> Result<(), Diagnostic> {
        let id = self.head.predicate();
        for (column, var) in self
            .head
            .arguments
            .iter()
            .enumerate()
            .filter_map(|(column, it)| Some((column, self.first_carried(it.var())?)))
        {
            if self.program[id].keep.as_ref().is_some_and(|keep| keep.column != column) {
                return Err(self.misused(var, "goes into a column that `#keep` has as `_`"));
            }
            if self.function(*carriers.entry((id, column)).or_insert(self.carried[&var]))
                != self.function(self.carried[&var])
            {
                return Err(self.misused(var, "goes into a column that is kept the other way"));
            }
        }
        Ok(())
    }
}
