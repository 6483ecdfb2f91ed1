//! Reads the atom that is to be explained.

use tertium_compiler::desugar;
use tertium_compiler::diagnostic::{Code, Diagnostic, Source, nearest};
use tertium_compiler::program::*;

use crate::{Error, Message};

/// Adds its predicate to the program if that lacks it, and then warns.
pub fn read(program: &mut Program, text: &str) -> Result<(Fact, Vec<Message>), Error> {
    let (known, mut clauses) = (program.predicates.len(), Vec::new());
    let source = Source::new("--goal", format!("{}.", text.trim().trim_end_matches(['.', '?'])), 1);
    let mut found = desugar::read_clauses(program, &source, 0, &mut |_, clause, place| {
        clauses.extend((clauses.len() < 2).then(|| (clause, place.clone())));
    });
    Error::among(found.clone())?;
    let [(Clause::Fact(fact), place)] = &mut clauses[..] else {
        let help = "write one such as `path(1, 3)`; `run -q` lists the rows that fit a pattern";
        let fault = Diagnostic::new(Code::NotGround, "a goal is one atom with no variables", help);
        return Err(clauses.pop().into_iter().fold(fault, |fault, (_, place)| fault.at(place)).into());
    };
    let (signature, written) = (&program[fact.predicate].signature, &program.predicates[..known]);
    // The relation of `--query` has no name that a clause could use.
    if let Some(query) = written.iter().position(|other| other.role == Role::Query && other.signature == *signature) {
        fact.predicate = query;
    } else if fact.predicate >= known {
        let named = || written.iter().filter(|other| other.role != Role::Helper);
        let near = named().find(|other| other.name() == signature.name).or_else(|| {
            let name = nearest(&signature.name, named().map(Predicate::name))?;
            named().find(|other| other.name() == name)
        });
        let help = near.map_or("check its spelling".to_owned(), |near| format!("did you mean `{near}`?"));
        let message = format!("the program never mentions `{}`", program[fact.predicate]);
        found.push(Diagnostic::new(Code::EmptyPredicate, message, help).at(place.clone()));
    }
    Ok((fact.clone(), Error::among(found)?))
}

/// `{ goal }.` It changes no model, but has the engine consider those that hold the goal with no rule for it.
pub fn free_choice(goal: &Fact) -> Rule {
    let atom = Atom::new(goal.predicate, View::World, goal.values.iter().cloned().map(Term::Const).collect());
    let head = Head::Choice(vec![atom.into()], Vec::new());
    Rule { head, body: Vec::new(), variables: numbered_variables(0), place: None }
}
