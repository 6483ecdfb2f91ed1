//! Checks a plan read from a file, so that the runtime may index without fear.

use crate::*;

type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, fault: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(fault) }
}

impl Plan {
    /// Says what is wrong with the plan's structure, if anything is.
    pub fn validate(&self) -> Checked {
        let mut walk = Walk { plan: self, seen: vec![false; self.nodes.len()], visible: vec![], passes: 0 };
        walk.visible = walk.seen.clone();
        walk.stages(&self.stages, 0, false)?;
        require(walk.passes == self.settle.passes(), "a settle stage is missing")?;
        if let Some(cost) = self.cost {
            require(walk.arity(cost)? == 2, "the cost has the wrong width")?;
        }
        for output in &self.outputs {
            for node in [Some(output.true_rows), output.indefinite_rows].into_iter().flatten() {
                require(walk.arity(node)? == output.predicate.arity, "an output has the wrong width")?;
            }
            require(output.columns.len() == output.predicate.arity, "an output has the wrong columns")?;
        }
        for check in &self.checks {
            walk.arity(check.offenders)?;
            walk.origin(check.origin)?;
        }
        Ok(())
    }
}

struct Walk<'a> {
    plan: &'a Plan,
    seen: Vec<bool>,
    visible: Vec<bool>,
    /// How many settle stages have been passed.
    passes: usize,
}

impl Walk<'_> {
    fn arity(&self, node: NodeId) -> Checked<usize> {
        require(self.visible.get(node) == Some(&true), "a node is read where it does not exist")?;
        Ok(self.plan.nodes[node].arity())
    }

    fn origin(&self, origin: OriginId) -> Checked {
        require(origin < self.plan.origins.len(), "an origin is missing")
    }

    fn define(&mut self, id: NodeId, defined: &mut Vec<NodeId>) -> Checked<&Node> {
        require(self.seen.get(id) == Some(&false), "a node is missing or built twice")?;
        (self.seen[id], self.visible[id]) = (true, true);
        defined.push(id);
        Ok(&self.plan.nodes[id])
    }

    /// Returns the nodes that the stages define.
    fn stages(&mut self, stages: &[Stage], depth: usize, only_adds: bool) -> Checked<Vec<NodeId>> {
        let mut defined = Vec::new();
        for stage in stages {
            match stage {
                Stage::Node(id) => {
                    let node = self.plan.nodes.get(*id).ok_or("a node is missing")?;
                    self.node(node, depth)?;
                    self.define(*id, &mut defined)?;
                }
                Stage::Settle => {
                    require(depth == 0 && self.passes < self.plan.settle.passes(), "a settle stage is misplaced")?;
                    self.settle()?;
                    self.passes += 1;
                }
                Stage::Loop(fixpoint) => {
                    require(depth < 2 && !only_adds, "loops nest too deep")?;
                    self.fixpoint(fixpoint, depth)?;
                    for &result in &fixpoint.results {
                        self.define(result, &mut defined)?;
                    }
                }
            }
        }
        Ok(defined)
    }

    fn fixpoint(&mut self, fixpoint: &Loop, depth: usize) -> Checked {
        let mut inner = Vec::new();
        for &(variable, _) in &fixpoint.variables {
            require(self.define(variable, &mut inner)?.operator == Operator::Variable, "a loop has a bad variable")?;
        }
        inner.extend(self.stages(&fixpoint.stages, depth + 1, fixpoint.only_adds)?);
        for &(variable, next) in &fixpoint.variables {
            require(self.arity(variable)? == self.arity(next)?, "a variable has the wrong width")?;
        }
        for &result in &fixpoint.results {
            let Some(node @ Node { operator: Operator::Result(of), .. }) = self.plan.nodes.get(result) else {
                return Err("a loop has a bad result");
            };
            require(self.arity(*of)? == node.arity(), "a result has the wrong width")?;
        }
        self.ends(fixpoint, &inner)?;
        inner.iter().for_each(|&node| self.visible[node] = false);
        Ok(())
    }

    /// The runtime's limits stop an endless loop only if it makes sets, and is what it claims to be.
    fn ends(&self, fixpoint: &Loop, inner: &[NodeId]) -> Checked {
        let inside: std::collections::BTreeSet<&NodeId> = inner.iter().collect();
        for (_, next) in &fixpoint.variables {
            let is_set = matches!(self.plan.nodes[*next].operator, Operator::Distinct(_));
            require(is_set || !inside.contains(next), "a loop would never end")?;
        }
        for operator in inner.iter().map(|&node| &self.plan.nodes[node].operator) {
            let (takes_back, invents) = operator.effects(|node| inside.contains(&node));
            require(!(takes_back && fixpoint.only_adds), "a loop takes rows back, and claims not to")?;
            require(!invents || fixpoint.invents_values, "a loop makes new values, and claims not to")?;
        }
        Ok(())
    }

    fn join(&self, Join { atoms, tests, output }: &Join) -> Checked<usize> {
        require((2..=MOST_JOINED).contains(&atoms.len()) && !atoms[0].is_negated, "a join is malformed")?;
        let is_bound = |var: &usize| atoms.iter().any(|atom| !atom.is_negated && atom.variables.contains(var));
        for atom in atoms {
            require(atom.variables.len() == self.arity(atom.node)?, "a join has the wrong width")?;
        }
        let slots = tests.iter().flat_map(|test| [&test.0, &test.2]).chain(output);
        let read = slots.filter_map(|slot| if let Slot::Column(var) = slot { Some(var) } else { None });
        require(read.chain(atoms.iter().flat_map(|atom| &atom.variables)).all(is_bound), "a variable has no atom")?;
        Ok(output.len())
    }

    fn window(&self, Window { groups, rows, key, bounds, function, origin }: &Window) -> Checked<usize> {
        self.origin(*origin)?;
        let arity = self.arity(*groups)?;
        let fits = *key <= arity && key + 2 <= self.arity(*rows)? && *function != Function::Only && !function.is_keep();
        require(fits && bounds.iter().all(|bound| bound.0.is_ordering() && bound.1 < arity), "a window is malformed")?;
        Ok(arity + 1)
    }

    fn node(&self, node: &Node, depth: usize) -> Checked {
        let arity = match &node.operator {
            Operator::Input(_) | Operator::Unit | Operator::Settled { .. } | Operator::Parts(_) if depth > 0 => {
                return Err("a source is inside a loop");
            }
            Operator::Variable | Operator::Result(_) => return Err("a loop's node is outside it"),
            Operator::Input(input) => self.plan.inputs.get(*input).ok_or("an input is missing")?.arity(),
            Operator::Unit => 0,
            Operator::Settled { .. } | Operator::Parts(_)
                if self.plan.settle.pass_of(&node.operator).is_none_or(|pass| pass >= self.passes) =>
            {
                return Err("settled rows are read too early");
            }
            Operator::Settled { predicate, .. } => self.predicate_arity(*predicate)?,
            Operator::Parts(total) => self.plan.settle.totals[*total].group + 3,
            Operator::Combine { input, function, origin, .. } => {
                self.origin(*origin)?;
                require(depth == 0 && self.arity(*input)? >= 3 && is_total(*function), "parts are combined wrongly")?;
                self.arity(*input)?
            }
            Operator::Map { input, transform } => self.transform(transform, self.arity(*input)?)?,
            Operator::Join(join) => self.join(join)?,
            Operator::Window(window) => {
                require(depth == 0, "a window is inside a loop")?;
                self.window(window)?
            }
            Operator::Union(inputs) => {
                for &input in inputs {
                    require(self.arity(input)? == node.arity(), "a union mixes widths")?;
                }
                node.arity()
            }
            Operator::Distinct(input) => self.arity(*input)?,
            Operator::Aggregate { input, group, function, origin, .. } => {
                self.origin(*origin)?;
                let (arity, only) = (self.arity(*input)?, *function == Function::Only);
                let fits =
                    *group <= arity && if function.is_keep() { group + 1 == arity } else { only || group + 2 <= arity };
                require(fits, "an aggregate has the wrong group")?;
                if only { arity } else { group + 1 }
            }
        };
        require(arity == node.arity(), "a node has the wrong width")
    }

    fn transform(&self, transform: &Transform, mut arity: usize) -> Checked<usize> {
        for step in &transform.steps {
            match step {
                Step::Filter(left, _, right) | Step::Interval(left, right) => slots([left, right], arity)?,
                Step::Split(value) => slots([value], arity)?,
                Step::Compute(tokens) | Step::Fault(tokens) | Step::Bound { value: tokens, .. } => {
                    expression(tokens, arity)?
                }
            }
            if !matches!(step, Step::Filter(..)) {
                self.origin(transform.origin.ok_or("arithmetic has no origin")?)?;
                arity += step.width();
            }
        }
        slots(&transform.output, arity)?;
        Ok(transform.output.len())
    }

    fn predicate_arity(&self, predicate: usize) -> Checked<usize> {
        Ok(self.plan.settle.predicates.get(predicate).ok_or("a predicate is missing")?.signature.arity)
    }

    fn settle(&self) -> Checked {
        const WIDTH: &str = "a ground statement has the wrong width";
        let Settle { predicates, statements, totals, .. } = &self.plan.settle;
        for total in totals {
            self.origin(total.origin)?;
            require(total.group < self.predicate_arity(total.predicate)? && is_total(total.function), WIDTH)?;
            require(total.measure != Measure::Cost || (total.group, total.function) == (1, Function::Sum), WIDTH)?;
        }
        for predicate in predicates.iter().filter(|predicate| predicate.pass <= self.passes) {
            require(self.arity(predicate.open)? == predicate.signature.arity, WIDTH)?;
        }
        for statement in statements.iter().filter(|statement| statement.pass <= self.passes) {
            self.origin(statement.origin)?;
            require(statement.key == statement.instances.map_or(Ok(1), |node| self.arity(node))?, WIDTH)?;
            for atom in &statement.atoms {
                require(atom.arguments.len() == self.predicate_arity(atom.predicate)?, WIDTH)?;
                slots(&atom.arguments, statement.key)?;
            }
            for elements in &statement.elements {
                let wanted = self.predicate_arity(elements.predicate)?.checked_add(statement.key);
                require(Some(self.arity(elements.rows)?) == wanted, WIDTH)?;
            }
            slots(statement.witness.iter().flat_map(|shown| shown.arguments.iter().flatten()), statement.key)?;
            match &statement.kind {
                StatementKind::Choice(guards) => slots(guards.iter().map(|(_, slot)| slot), statement.key)?,
                StatementKind::Definition => require(statement.has_one_head(), "a definition has no head")?,
                StatementKind::Total { weight, sure, bound, .. } => {
                    slots([sure, bound], statement.key)?;
                    let is_weighed = |all: &Elements| {
                        all.part == Part::Positive && *weight < predicates[all.predicate].signature.arity
                    };
                    let is_whole = statement.has_one_head() && statement.atoms.len() == 1;
                    require(is_whole && statement.elements.iter().all(is_weighed), "a total is malformed")?;
                }
                StatementKind::Rule => {}
            }
        }
        Ok(())
    }
}

fn is_total(function: Function) -> bool {
    matches!(function, Function::Sum | Function::Average | Function::Min | Function::Max)
}

fn slots<'a>(slots: impl IntoIterator<Item = &'a Slot>, arity: usize) -> Checked {
    let fits = |slot: &Slot| !matches!(slot, Slot::Column(column) if *column >= arity);
    require(slots.into_iter().all(fits), "a column is out of range")
}

fn expression(tokens: &[Token], arity: usize) -> Checked {
    let mut depth = 0_usize;
    for token in tokens {
        let taken = match token {
            Token::Push(slot) => slots([slot], arity).map(|()| 0)?,
            Token::Unary(_) => 1,
            Token::Binary(_) => 2,
            Token::Call(_, arguments) => *arguments,
        };
        depth = depth.checked_sub(taken).ok_or("an expression lacks an operand")? + 1;
    }
    require(depth == 1, "an expression has no single value")
}
