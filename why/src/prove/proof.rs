//! A proof as the printers take it: a graph of named steps.

pub type NodeId = usize;

pub type Proof = Vec<Node>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Fact,
    /// A rule or constraint whose children leave the goal as its only option.
    Rule,
    /// A rule whose children leave several options, and a `Case` for each.
    Cases,
    /// Its goal is supposed, and its child is what follows. It cites the rule if it is the case in which that fires.
    Case,
    /// The goal of a `Case` or `Refuted` further up.
    Supposed,
    /// A constraint, bound or rule that its children break.
    Contradiction,
    /// An aggregate, or a negated formula that no row matches.
    Computed,
    /// False, with a child for each rule instance that might have derived it.
    Unsupported,
    /// False, since `#keep` has its child in its place.
    Bettered,
    /// False, since supposing it leads to its child.
    Refuted,
    /// The solver found it to have this truth in every world, and no short proof shows it.
    Search {
        holds: bool,
    },
    /// An instance that fails at a positive literal. Its child, if any, says why that is false.
    Dead,
    /// An instance that fails since its child, a negated atom, is true.
    Negated,
    /// An instance that has no need of the goal since its child, another atom of its head, is true.
    Satisfied,
    /// An instance that nothing blocks, and that yet gives the goal to no world.
    Unblocked,
    /// Beyond the extent that was asked for.
    Cut {
        holds: bool,
    },
}

pub struct Node {
    pub goal: String,
    pub step: Step,
    /// `FILE:LINE`.
    pub place: Option<String>,
    /// The head, the positive and the negated atoms of the instance used.
    pub instance: Option<[Vec<String>; 3]>,
    pub is_choice: bool,
    pub children: Vec<NodeId>,
    /// Whether it has more children than are listed.
    pub has_more: bool,
}

impl Node {
    pub(super) fn new(goal: String, step: Step) -> Self {
        Node { goal, step, place: None, instance: None, is_choice: false, children: Vec::new(), has_more: false }
    }

    /// Whether the node shows that its goal is false.
    pub fn is_negative(&self) -> bool {
        matches!(
            self.step,
            Step::Unsupported
                | Step::Bettered
                | Step::Refuted
                | Step::Search { holds: false }
                | Step::Cut { holds: false }
        )
    }
}
