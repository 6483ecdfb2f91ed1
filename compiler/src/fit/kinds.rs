//! Every kind of value that each column and each variable may hold, given the declarations and the stored rows.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium_plan::{Binary, Comparison, Function, Kind, KindSet, Stored, Value};

use crate::analyse::add_implied_rules;
use crate::program::*;

pub type VariableKinds = BTreeMap<Var, KindSet>;

/// By predicate and position.
pub struct ColumnKinds(Vec<Vec<KindSet>>);

/// What a text constant stands for, beside values of these kinds.
pub fn read_beside(value: &Value, kinds: KindSet) -> Option<Value> {
    let Value::Text(text) = value else { return None };
    kinds.only_temporal()?.read(text).map(Value::from)
}

/// The same among constants, which are folded long before the rules are fitted.
pub fn read_text_beside_constants(expr: &mut Expr) {
    let peers = expr.peers_mut();
    let kinds =
        peer_kinds(peers.iter().map(|peer| (peer, peer.constant().map_or(KindSet::ALL, |it| it.kind().into()))));
    for peer in peers {
        if let Some(read) = peer.constant().and_then(|value| read_beside(value, kinds)) {
            *peer = Term::Const(read).into();
        }
    }
}

impl Expr {
    /// The operands among which a text constant takes the kind of the others.
    pub(super) fn peers_mut(&mut self) -> &mut [Expr] {
        match self {
            Expr::Binary(Binary::Subtract, both) => &mut both[..],
            Expr::Call(function, arguments) if function.chooses() => arguments,
            _ => &mut [],
        }
    }

    pub(super) fn kinds(&self, variables: &VariableKinds) -> KindSet {
        match self {
            Expr::Term(term) => term_kinds(term, variables),
            Expr::Unary(operator, operand) => operator.result(operand.kinds(variables)),
            Expr::Binary(operator, both) => {
                let kinds = operand_kinds(&both[..], *operator == Binary::Subtract, variables);
                operator.result(kinds[0], kinds[1])
            }
            Expr::Call(function, arguments) => {
                function.result(&operand_kinds(arguments, function.chooses(), variables))
            }
        }
    }
}

/// The kinds of all but the text constants among some operands.
pub fn peer_kinds<'a>(operands: impl IntoIterator<Item = (&'a Expr, KindSet)>) -> KindSet {
    operands
        .into_iter()
        .filter(|(operand, _)| !matches!(operand.constant(), Some(Value::Text(_))))
        .map(|it| it.1)
        .collect()
}

fn operand_kinds(operands: &[Expr], are_peers: bool, variables: &VariableKinds) -> Vec<KindSet> {
    let own = operands.iter().map(|operand| operand.kinds(variables)).collect_vec();
    let peers = if are_peers { peer_kinds(operands.iter().zip(own.iter().copied())) } else { KindSet::EMPTY };
    let read = |operand: &Expr| Some(read_beside(operand.constant()?, peers)?.kind().into());
    operands.iter().zip(own).map(|(operand, own)| read(operand).unwrap_or(own)).collect()
}

pub fn term_kinds(term: &Term, variables: &VariableKinds) -> KindSet {
    match term {
        Term::Const(value) => value.kind().into(),
        Term::Var(var) => variables.get(var).copied().unwrap_or(KindSet::ALL),
    }
}

impl Program {
    /// What a column holds before any rule adds to it.
    pub(super) fn given_kinds(&self, id: PredicateId, column: usize) -> KindSet {
        let members: KindSet = self[id].as_type().into_iter().flat_map(|kind| &kind.members).map(Value::kind).collect();
        self.declared_kinds(id, column).unwrap_or(members | self[id].held.get(column).copied().unwrap_or_default())
    }
}

impl ColumnKinds {
    pub fn new(program: &Program) -> Self {
        let mut program = program.clone();
        add_implied_rules(&mut program);
        let given = |id: PredicateId| (0..program[id].arity()).map(|column| program.given_kinds(id, column)).collect();
        let mut kinds = ColumnKinds((0..program.predicates.len()).map(given).collect());
        let rules = program.rules.iter().enumerate();
        let readers =
            rules.flat_map(|(at, rule)| rule.reads().map(move |(atom, _)| (atom.predicate(), at))).into_group_map();
        let mut pending: BTreeSet<usize> = (0..program.rules.len()).collect();
        while let Some(at) = pending.pop_first() {
            for grown in kinds.derive(&program, &program.rules[at]) {
                pending.extend(readers.get(&grown).into_iter().flatten());
            }
        }
        kinds
    }

    pub fn of(&self, id: PredicateId, column: usize) -> KindSet {
        self.0[id][column]
    }

    /// Returns the predicates whose kinds grew.
    fn derive(&mut self, program: &Program, rule: &Rule) -> Vec<PredicateId> {
        let (outer, mut grown) = (self.variables(&rule.body, &VariableKinds::new()), Vec::new());
        let conditions = rule.head.elements().iter().map(Element::condition).chain([&[][..]]);
        for (atom, condition) in rule.head.atoms().zip(conditions) {
            let (id, variables) = (atom.predicate(), self.variables(condition, &outer));
            for (column, term) in atom.arguments.iter().enumerate() {
                let more = term_kinds(term, &variables);
                if !more.is_within(self.0[id][column]) && program.declared_kinds(id, column).is_none() {
                    self.0[id][column] |= more;
                    grown.push(id);
                }
            }
        }
        grown
    }

    /// The kinds of the variables in the instances in which a body holds.
    pub(super) fn variables(&self, body: &[Literal], outer: &VariableKinds) -> VariableKinds {
        let mut variables = outer.clone();
        for atom in body.iter().filter_map(Literal::atom) {
            let number = (atom.relation.view == View::Stored(Stored::Disjuncts)).then_some(Kind::Int.into());
            for (term, kinds) in
                atom.arguments.iter().zip(number.into_iter().chain(self.0[atom.predicate()].iter().copied()))
            {
                term.var().into_iter().for_each(|var| narrow(&mut variables, var, kinds));
            }
        }
        let mut waiting = body.iter().filter(|literal| literal.atom().is_none()).collect_vec();
        let mut bound: Bound = variables.keys().copied().collect();
        loop {
            let before = waiting.len();
            waiting.retain(|literal| {
                let Some(step) = can_run(literal, &bound) else { return true };
                self.run(literal, step, &mut variables);
                bound.extend(literal.free_vars());
                false
            });
            if waiting.len() == before {
                return variables;
            }
        }
    }

    fn run(&self, literal: &Literal, step: Step, variables: &mut VariableKinds) {
        match (literal, step) {
            (_, Step::Assign(var, value) | Step::Guess(var, value)) => narrow(variables, var, value.kinds(variables)),
            (Literal::Compare(left, Comparison::NotEqual, right), _) if right.constant() == Some(&Value::Null) => {
                left.term()
                    .and_then(Term::var)
                    .into_iter()
                    .for_each(|var| narrow(variables, var, KindSet::ALL - Kind::Null));
            }
            (Literal::Interval(var, ..), _) => narrow(variables, *var, Kind::Int.into()),
            (Literal::Aggregate(aggregate), _) => {
                let kinds = self.result(aggregate, variables);
                [aggregate.result].into_iter().chain(aggregate.high).for_each(|var| narrow(variables, var, kinds));
            }
            (Literal::Or(_) | Literal::Across(..), Step::Generate) => {
                let each =
                    literal.scopes().into_iter().map(|branch| self.variables(&branch.body, variables)).collect_vec();
                for var in literal.free_vars() {
                    narrow(variables, var, each.iter().map(|branch| term_kinds(&Term::Var(var), branch)).collect());
                }
            }
            _ => {}
        }
    }

    fn result(&self, Aggregate { function, elements, .. }: &Aggregate, outer: &VariableKinds) -> KindSet {
        let first =
            |(tuple, scope): &(Vec<Term>, Scope)| Some(term_kinds(tuple.first()?, &self.variables(&scope.body, outer)));
        let weights = || elements.iter().filter_map(first).collect::<KindSet>();
        let of_some = match function {
            Function::Count => KindSet::EMPTY,
            Function::Sum => weights() & KindSet::NUMBERS,
            Function::Average => KindSet::NUMBERS,
            _ => weights() - Kind::Null,
        };
        of_some | function.of_nothing().kind()
    }
}

fn narrow(variables: &mut VariableKinds, var: Var, kinds: KindSet) {
    variables.entry(var).and_modify(|known| *known = *known & kinds).or_insert(kinds);
}
