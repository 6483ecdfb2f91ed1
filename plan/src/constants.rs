//! The values that a plan names. A live run must keep them, though no row may hold them.

use crate::*;

impl Plan {
    pub fn constants(&self) -> impl Iterator<Item = &Value> {
        let of_nodes = self.nodes.iter().flat_map(|node| node.operator.slots());
        let of_statements = self.settle.statements.iter().flat_map(|one| &one.atoms).flat_map(|atom| &atom.arguments);
        of_nodes
            .chain(of_statements)
            .filter_map(|slot| if let Slot::Constant(value) = slot { Some(value) } else { None })
    }
}

impl Operator {
    fn slots(&self) -> Vec<&Slot> {
        match self {
            Operator::Map { transform, .. } => {
                transform.steps.iter().flat_map(Step::slots).chain(&transform.output).collect()
            }
            Operator::Join(join) => join.tests.iter().flat_map(|test| [&test.0, &test.2]).chain(&join.output).collect(),
            _ => Vec::new(),
        }
    }
}

impl Step {
    fn slots(&self) -> Vec<&Slot> {
        match self {
            Step::Filter(left, _, right) | Step::Interval(left, right) => vec![left, right],
            Step::Split(value) => vec![value],
            Step::Compute(tokens) | Step::Fault(tokens) | Step::Bound { value: tokens, .. } => tokens
                .iter()
                .filter_map(|token| if let Token::Push(slot) = token { Some(slot) } else { None })
                .collect(),
        }
    }
}
