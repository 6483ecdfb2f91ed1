//! Writes out a proof, breadth first, so that each subproof is there once and any depth fits on the stack.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_compiler::program::{Atom, Literal};
use tertium_plan::Truth;
use tertium_solver::Atoms;

use super::cases::{Line, Tableau};
use super::slin::{Obstacle, Rank, Reason, Slin, is_given};
use super::{Classical, Direct, Node, NodeId, Proof, Step};
use crate::Fault;
use crate::ground::{AtomId, Attempt, Graph, InstanceId, Source};
use crate::rows::{Flow, Reading};

/// How much of a proof to write.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The most steps in all.
    pub steps: usize,
    /// The most failed instances of one atom, and the most rows of one aggregate.
    pub width: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Claim {
    True(AtomId),
    Unsupported(AtomId),
    /// For whatever reason was found first.
    False(AtomId),
}

pub struct Writer<'g, 'r> {
    graph: &'g mut Graph<'r>,
    extent: Extent,
    slin: Slin,
    direct: Direct,
    nodes: Proof,
    claims: HashMap<Claim, NodeId>,
    unwritten: VecDeque<(Claim, NodeId)>,
}

impl<'g, 'r> Writer<'g, 'r> {
    pub fn new(graph: &'g mut Graph<'r>, extent: Extent) -> Self {
        let (slin, direct, nodes, claims, unwritten) = Default::default();
        Writer { graph, extent, slin, direct, nodes, claims, unwritten }
    }

    /// Has SLIN resolution decide the atom, and holds it to the engine's answer.
    pub fn decide(&mut self, atom: AtomId) -> Result<(), Fault> {
        let truth = match self.slin.decide(self.graph, atom)? {
            Some(true) => Truth::True,
            Some(false) => Truth::False,
            None => Truth::Indefinite,
        };
        let agrees = truth == self.graph.truth(atom) || self.graph.row(atom).is_none() && truth != Truth::Indefinite;
        if agrees { Ok(()) } else { Err(Fault::Disputed(self.graph.name(atom))) }
    }

    /// The root of the proof of a true or a false atom.
    pub fn prove(&mut self, atom: AtomId) -> Result<NodeId, Fault> {
        self.known(atom, self.graph.truth(atom) == Truth::True, Rank::MAX)
    }

    /// The root of a proof that the clauses leave no model with the atom.
    pub fn refutation(&mut self, atom: AtomId, clauses: &Classical) -> Result<NodeId, Fault> {
        let node = self.by_cases(atom, false, clauses, Rank::MAX)?;
        Ok(self.push(node))
    }

    pub fn finish(mut self) -> Result<Proof, Fault> {
        while self.nodes.len() < self.extent.steps
            && let Some((claim, id)) = self.unwritten.pop_front()
        {
            self.graph.check()?;
            self.nodes[id] = self.write(claim)?;
        }
        self.slin.disputed(self.graph).map_or(Ok(self.nodes), |atom| Err(Fault::Disputed(self.graph.name(atom))))
    }

    fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The node for an atom whose truth was known below a rank.
    fn known(&mut self, atom: AtomId, holds: bool, below: Rank) -> Result<NodeId, Fault> {
        if self.slin.known(self.graph, atom, Rank::MAX).is_none() {
            self.decide(atom)?;
        }
        let is_unsupported = self.slin.unsupported(self.graph, atom).is_some_and(|since| since <= below);
        let claim = match holds {
            true => Claim::True(atom),
            false if is_unsupported => Claim::Unsupported(atom),
            false => Claim::False(atom),
        };
        if let Some(&id) = self.claims.get(&claim) {
            return Ok(id);
        }
        let id = self.push(Node::new(self.graph.name(atom), Step::Cut { holds }));
        self.claims.insert(claim, id);
        self.unwritten.push_back((claim, id));
        Ok(id)
    }

    fn write(&mut self, claim: Claim) -> Result<Node, Fault> {
        let (Claim::True(atom) | Claim::Unsupported(atom) | Claim::False(atom)) = claim;
        if let (Claim::Unsupported(_), Some(rank)) = (claim, self.slin.unsupported(self.graph, atom)) {
            return self.failures(atom, Step::Unsupported, rank);
        }
        let disputed = |graph: &Graph| Fault::Disputed(graph.name(atom));
        if is_given(self.graph, atom) {
            let instance = self.direct.derivation(self.graph, atom)?.ok_or_else(|| disputed(self.graph))?;
            return self.by_rule(atom, instance, 0);
        }
        let verdict = self.slin.verdict(atom).ok_or_else(|| disputed(self.graph))?;
        match (verdict.reason, verdict.holds) {
            (Reason::Rule(instance), _) => self.by_rule(atom, instance, verdict.rank),
            (Reason::Cases, holds) => {
                let clauses = self.slin.clauses(self.graph, &[atom], verdict.rank);
                self.by_cases(atom, holds, &clauses, verdict.rank)
            }
            (_, true) => Ok(Node::new(self.graph.name(atom), Step::Search { holds: true })),
            (_, false) => self.failures(atom, Step::Search { holds: false }, verdict.rank),
        }
    }

    /// A node that cites an instance.
    fn citing(&self, goal: String, step: Step, id: InstanceId) -> Node {
        let instance = &self.graph.instances[id];
        let names = |atoms: &Atoms| atoms.iter().map(|&atom| self.graph.name(atom)).collect();
        let parts = (step != Step::Fact).then(|| [&instance.head, &instance.positive, &instance.negative].map(names));
        let (place, is_choice) = (self.graph.place(instance), instance.is_choice());
        Node { place, instance: parts, is_choice, ..Node::new(goal, step) }
    }

    fn by_rule(&mut self, atom: AtomId, id: InstanceId, rank: Rank) -> Result<Node, Fault> {
        let instance = self.graph.instance(id);
        let step = if instance.source == Source::Fact { Step::Fact } else { Step::Rule };
        let mut node = self.citing(self.graph.name(atom), step, id);
        let others = instance.head.iter().filter(|&&other| other != atom);
        let absent = instance.negative.iter().chain(others).unique().map(|&other| (other, false));
        for (premise, holds) in instance.positive.iter().map(|&other| (other, true)).chain(absent) {
            node.children.push(self.known(premise, holds, rank)?);
        }
        self.add_condition(&mut node, id, atom)?;
        self.add_checks(&mut node, id)?;
        Ok(node)
    }

    fn add_condition(&mut self, node: &mut Node, id: InstanceId, option: AtomId) -> Result<(), Fault> {
        for (premise, holds) in self.graph.condition(id, option) {
            let child = self.known(premise, holds, 0)?;
            node.children.extend((!node.children.contains(&child)).then_some(child));
        }
        Ok(())
    }

    fn add_checks(&mut self, node: &mut Node, id: InstanceId) -> Result<(), Fault> {
        for check in &self.graph.instance(id).checks {
            let width = self.extent.width;
            let children = check.rows.iter().take(width).map(|&row| self.known(row, true, 0)).try_collect()?;
            let has_more = check.has_more_rows || check.rows.len() > width;
            node.children.push(self.push(Node { children, has_more, ..Node::new(check.text.clone(), Step::Computed) }));
        }
        Ok(())
    }

    fn by_cases(&mut self, atom: AtomId, holds: bool, classical: &Classical, rank: Rank) -> Result<Node, Fault> {
        let Some((lines, last)) = Tableau::prove(classical, atom, holds) else {
            return Ok(Node::new(self.graph.name(atom), Step::Search { holds }));
        };
        let mut is_used = vec![false; lines.len()];
        is_used[last] = true;
        for (id, line) in lines.iter().enumerate().rev() {
            if let (true, Line::Follows { premises, cases, .. }) = (is_used[id], line) {
                premises.iter().chain(cases.iter().map(|case| &case.1)).for_each(|&used| is_used[used] = true);
            }
        }
        let mut written = HashMap::new();
        for id in (0..last).filter(|&id| is_used[id]) {
            let node = self.line(&lines[id], classical, &written, rank)?;
            written.insert(id, self.push(node));
        }
        let node = self.line(&lines[last], classical, &written, rank)?;
        if holds {
            return Ok(node);
        }
        Ok(Node { children: vec![self.push(node)], ..Node::new(self.graph.name(atom), Step::Refuted) })
    }

    fn line(
        &mut self,
        line: &Line,
        classical: &Classical,
        written: &HashMap<usize, NodeId>,
        rank: Rank,
    ) -> Result<Node, Fault> {
        let (conclusion, clause, premises, cases) = match line {
            Line::Supposed(atom) => return Ok(Node::new(self.graph.name(*atom), Step::Supposed)),
            Line::Follows { conclusion, clause, premises, cases } => (conclusion, clause, premises, cases),
        };
        let clause = &classical.clauses[*clause];
        let step = match conclusion {
            _ if !cases.is_empty() => Step::Cases,
            None => Step::Contradiction,
            Some(_) if self.graph.instances[clause.instance].source == Source::Fact => Step::Fact,
            Some(_) => Step::Rule,
        };
        let goal = conclusion.map_or("#false".to_owned(), |atom| self.graph.name(atom));
        let mut node = self.citing(goal, step, clause.instance);
        node.children.extend(premises.iter().map(|premise| written[premise]));
        for &(atom, holds) in &clause.known {
            node.children.push(self.known(atom, holds, rank)?);
        }
        for &option in cases.iter().map(|case| &case.0).chain(conclusion.iter().filter(|_| cases.is_empty())) {
            self.add_condition(&mut node, clause.instance, option)?;
        }
        self.add_checks(&mut node, clause.instance)?;
        for (option, outcome) in cases {
            let case = match clause.head[..] == [*option] && !clause.negative.is_empty() {
                true => self.citing(self.graph.name(*option), Step::Case, clause.instance),
                false => Node::new(self.graph.name(*option), Step::Case),
            };
            let case = Node { children: vec![written[outcome]], ..case };
            node.children.push(self.push(case));
        }
        Ok(node)
    }

    /// The positive tree of a false atom: where each attempt to derive it fails.
    fn failures(&mut self, atom: AtomId, step: Step, rank: Rank) -> Result<Node, Fault> {
        let better = self.graph.row(atom).and_then(|(id, row)| Some((id, self.graph.rows.better_row(id, row)?)));
        if let Some(better) = better.map(|(predicate, row)| self.graph.atom(predicate, &row)) {
            return Ok(Node {
                children: vec![self.known(better, true, rank)?],
                ..Node::new(self.graph.name(atom), Step::Bettered)
            });
        }
        let (mut instances, mut dead_ends) = (Vec::new(), Vec::new());
        let (mut seen, mut seen_ends, width) = (HashSet::new(), HashSet::new(), self.extent.width);
        let mut listed: HashMap<Source, usize> = HashMap::new();
        let mut node = Node::new(self.graph.name(atom), step);
        // Every rule gets its share of the width, so that none goes unmentioned.
        let _ = self.graph.attempts(atom, Reading::Possible, &mut |graph, attempt| {
            let source = match attempt {
                Attempt::Instance(id) => graph.instances[id].source,
                Attempt::DeadEnd { rule, .. } => Source::Rule(rule),
            };
            let count = listed.entry(source).or_default();
            match attempt {
                _ if *count == width => node.has_more = true,
                Attempt::Instance(id) if seen.insert(id) => {
                    instances.push((dead_ends.len(), id));
                    *count += 1;
                }
                Attempt::Instance(_) => {}
                Attempt::DeadEnd { rule, literal, values } => {
                    let text = graph.dead_end_text(atom, rule, literal, values);
                    let rules = &graph.rows.rules;
                    let has_reasons =
                        |atom: &&Atom| !rules.is_stored(atom.predicate()) && !rules.counts_back(rule, atom);
                    let derived = literal.and_then(Literal::atom).filter(has_reasons);
                    let culprit = derived.and_then(|atom| graph.grounded(atom, values));
                    if seen_ends.insert((rule, text.clone())) {
                        dead_ends.push((rule, text, culprit.filter(|&atom| graph.truth(atom) == Truth::False)));
                        *count += 1;
                    }
                }
            }
            Flow::Continue(())
        });
        let mut children = Vec::new();
        for (position, id) in instances {
            children.push((position, self.failed_instance(id, rank)?));
        }
        for (position, (rule, text, culprit)) in dead_ends.into_iter().enumerate() {
            let below = culprit.map(|atom| self.known(atom, false, rank)).into_iter().try_collect()?;
            children.push((
                position,
                Node { place: self.graph.rule_place(rule), children: below, ..Node::new(text, Step::Dead) },
            ));
        }
        node.children = children.into_iter().sorted_by_key(|pair| pair.0).map(|pair| self.push(pair.1)).collect();
        match node.children.iter().any(|&child| self.nodes[child].step == Step::Unblocked) {
            true if step == Step::Unsupported => Err(Fault::Disputed(node.goal)),
            _ => Ok(node),
        }
    }

    fn failed_instance(&mut self, id: InstanceId, rank: Rank) -> Result<Node, Fault> {
        let instance = self.graph.instance(id);
        let (step, atom) = match self.slin.obstacle(self.graph, &instance, rank) {
            Some(Obstacle::Dead(atom)) => (Step::Dead, atom),
            Some(Obstacle::Negated(atom)) => (Step::Negated, atom),
            Some(Obstacle::Satisfied(atom)) => (Step::Satisfied, atom),
            None => return Ok(self.citing(self.graph.name(instance.head[0]), Step::Unblocked, id)),
        };
        let children = vec![self.known(atom, step != Step::Dead, rank)?];
        Ok(Node { children, ..self.citing(self.graph.name(atom), step, id) })
    }
}
