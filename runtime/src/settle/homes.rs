//! The shard that each atom and each instance belongs to at first.
//!
//! Any choice gives the same answers. But most clusters are about one thing, such as a customer, and if the column that
//! names it picks the shard, then nothing has to move.

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_catalog::{Batch, Word, hash_words, part_of};
use tertium_plan::{NodeId, Operator, Part, Plan, Slot, Statement, StatementKind};

use super::letters::{Letter, Topic};

/// How many operators to look through for two columns that are equal.
const DEEPEST: usize = 4;

pub struct Homes {
    /// How many shards there are in all, and in each process.
    pub shards: usize,
    pub per_process: usize,
    /// The columns that pick the shard, for each predicate, each statement, and each of [`tertium_plan::Settle::inputs`].
    predicates: Vec<Vec<usize>>,
    statements: Vec<Vec<usize>>,
    feeds: Vec<Vec<usize>>,
}

/// The atoms that a statement has of one predicate.
struct Mention {
    predicate: usize,
    /// For each argument, the column of the instance's key that gives it.
    columns: Vec<Option<usize>>,
    /// Whether they are the only head of a rule, and so tie nothing together unless another statement reads them.
    derives: bool,
}

/// One column for some predicates and for some statements.
#[derive(Default)]
struct Anchors {
    predicates: HashMap<usize, usize>,
    statements: HashMap<usize, usize>,
}

struct Survey {
    /// For each statement.
    mentions: Vec<Vec<Mention>>,
    rare: Vec<bool>,
    /// For each predicate whose atoms can tie instances together, the statements that have it.
    ties: HashMap<usize, Vec<usize>>,
}

impl Homes {
    /// A process has a shard for each thread only where little will move, since moving costs more than threads gain.
    /// Statements whose instances are rare have no say in that.
    pub fn new(plan: &Plan, processes: usize, threads: usize, is_rare: &dyn Fn(NodeId) -> bool) -> Self {
        let settle = &plan.settle;
        let (mut anchors, mut is_aligned) = (Anchors::default(), false);
        if processes * threads > 1 {
            let survey = Survey::new(plan, is_rare);
            anchors = survey.best_anchors(plan);
            is_aligned = (0..settle.statements.len()).all(|it| survey.rare[it] || survey.misfits(it, &anchors) == 0);
        }
        let columns =
            |anchor: Option<&usize>, width: usize| anchor.map_or_else(|| (0..width).collect(), |&it| vec![it]);
        let predicates = settle.predicates.iter().enumerate();
        let predicates =
            predicates.map(|(id, it)| columns(anchors.predicates.get(&id), it.signature.arity)).collect_vec();
        let statements = settle.statements.iter().enumerate();
        let statements = statements.map(|(id, it)| columns(anchors.statements.get(&id), it.key)).collect_vec();
        let of_statements = settle.statements.iter().zip(&statements).flat_map(|(statement, columns)| {
            std::iter::repeat_n(columns, usize::from(statement.instances.is_some()) + statement.elements.len())
        });
        let feeds = predicates.iter().chain(of_statements).cloned().collect();
        let per_process = if is_aligned { threads } else { 1 };
        Homes { shards: processes * per_process, per_process, predicates, statements, feeds }
    }

    pub fn of_atom(&self, predicate: usize, row: &[Word]) -> usize {
        self.pick(&self.predicates[predicate], row)
    }

    pub fn of_instance(&self, statement: usize, key: &[Word]) -> usize {
        self.pick(&self.statements[statement], key)
    }

    fn pick(&self, columns: &[usize], row: &[Word]) -> usize {
        part_of(hash_words(columns.iter().map(|&column| row[column])), self.shards)
    }

    /// Sends the rows of one of [`tertium_plan::Settle::inputs`] home.
    pub fn letters(&self, feed: usize, rows: Batch) -> impl Iterator<Item = Letter> + use<> {
        let parts = rows.split(&self.feeds[feed], self.shards).into_iter().enumerate();
        parts.filter(|part| !part.1.is_empty()).map(move |(shard, rows)| Letter {
            shard,
            topic: Topic::Fed(feed),
            rows,
        })
    }
}

impl Survey {
    /// Stored disjunctions are left out. Their key is a number, which says nothing of their atoms.
    fn new(plan: &Plan, is_rare: &dyn Fn(NodeId) -> bool) -> Self {
        let of_statement = |statement: &Statement| match statement.instances {
            Some(_) => mentions(plan, statement),
            None => Vec::new(),
        };
        let mentions = plan.settle.statements.iter().map(of_statement).collect_vec();
        let read = mentions.iter().flatten().filter(|mention| !mention.derives).map(|mention| mention.predicate);
        let tying = read.chain(plan.settle.totals.iter().map(|total| total.predicate));
        let mut ties: HashMap<_, _> = tying.map(|predicate| (predicate, Vec::new())).collect();
        for (statement, all) in mentions.iter().enumerate() {
            all.iter().for_each(|it| ties.get_mut(&it.predicate).into_iter().for_each(|list| list.push(statement)));
        }
        let rare = plan.settle.statements.iter().map(|statement| statement.instances.is_some_and(is_rare)).collect();
        Survey { mentions, rare, ties }
    }

    fn best_anchors(&self, plan: &Plan) -> Anchors {
        let mut anchors = Anchors::default();
        for &predicate in self.ties.keys().sorted() {
            if anchors.predicates.contains_key(&predicate) {
                continue;
            }
            let columns = 0..plan.settle.predicates[predicate].signature.arity;
            let fits = |tried: &Anchors| {
                tried.statements.keys().filter(|&&it| !self.rare[it] && self.misfits(it, tried) == 0).count()
            };
            let best = columns.rev().map(|column| self.following(predicate, column, &anchors)).max_by_key(fits);
            let Anchors { predicates, statements } = best.unwrap_or_default();
            anchors.predicates.extend(predicates);
            anchors.statements.extend(statements);
        }
        anchors
    }

    /// The further anchors that one column leads to.
    fn following(&self, predicate: usize, column: usize, known: &Anchors) -> Anchors {
        let (mut found, mut pending) = (Anchors::default(), vec![(predicate, column)]);
        found.predicates.insert(predicate, column);
        while let Some((predicate, argument)) = pending.pop() {
            for &statement in self.ties.get(&predicate).into_iter().flatten() {
                let all = &self.mentions[statement];
                let column = all.iter().filter(|it| it.predicate == predicate).find_map(|it| it.columns[argument]);
                let is_new = !known.statements.contains_key(&statement) && !found.statements.contains_key(&statement);
                let Some(column) = column.filter(|_| is_new) else { continue };
                found.statements.insert(statement, column);
                for other in all.iter().filter(|it| !known.predicates.contains_key(&it.predicate)) {
                    let Some(argument) = other.columns.iter().position(|&it| it == Some(column)) else { continue };
                    if found.predicates.try_insert(other.predicate, argument).is_ok() {
                        pending.push((other.predicate, argument));
                    }
                }
            }
        }
        found
    }

    /// How many of a statement's atoms may tie it to an instance in another shard.
    fn misfits(&self, statement: usize, anchors: &Anchors) -> usize {
        let fits = |mention: &&Mention| {
            let column = anchors.predicates.get(&mention.predicate).and_then(|&argument| mention.columns[argument]);
            !self.ties.contains_key(&mention.predicate)
                || column.is_some() && column.as_ref() == anchors.statements.get(&statement)
        };
        self.mentions[statement].iter().filter(|mention| !fits(mention)).count()
    }
}

fn mentions(plan: &Plan, statement: &Statement) -> Vec<Mention> {
    let derives = statement.has_one_head() && !matches!(statement.kind, StatementKind::Choice(_));
    let column = |slot: &Slot| if let Slot::Column(column) = slot { Some(*column) } else { None };
    let atoms = statement.atoms.iter().map(|atom| Mention {
        predicate: atom.predicate,
        columns: atom.arguments.iter().map(column).collect(),
        derives: derives && atom.part == Part::Head,
    });
    let elements = statement.elements.iter().map(|elements| {
        let in_key = |argument| (0..statement.key).find(|&it| are_equal(plan, elements.rows, [it, argument], DEEPEST));
        let columns = (statement.key..plan.nodes[elements.rows].arity()).map(in_key).collect();
        Mention { predicate: elements.predicate, columns, derives: false }
    });
    atoms.chain(elements).collect()
}

/// Whether a glance shows that two columns of a node are equal in every row.
fn are_equal(plan: &Plan, node: NodeId, [a, b]: [usize; 2], depth: usize) -> bool {
    let below = |input: NodeId, pair| depth > 0 && are_equal(plan, input, pair, depth - 1);
    match &plan.nodes[node].operator {
        Operator::Join(join) => join.output[a] == join.output[b],
        Operator::Map { input, transform } => match (&transform.output[a], &transform.output[b]) {
            (left, right) if left == right => true,
            (&Slot::Column(a), &Slot::Column(b)) => a.max(b) < plan.nodes[*input].arity() && below(*input, [a, b]),
            _ => false,
        },
        Operator::Distinct(input) | Operator::Result(input) => below(*input, [a, b]),
        Operator::Union(inputs) => inputs.iter().all(|&input| below(input, [a, b])),
        _ => false,
    }
}
