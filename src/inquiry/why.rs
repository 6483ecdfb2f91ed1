//! Explanations of one row.

use std::fmt;

use tertium_plan::Truth;

use crate::error::{Error, Message};
use crate::program::Program;
use crate::why::{self, Audience, print};

/// How an [`Explanation`] is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// The top of the proof, for people. The wording may change between releases.
    #[default]
    Text,
    /// All of it, as one line of JSON.
    Json,
    /// The top of the proof, for Graphviz.
    Dot,
}

/// Why a row is true, false or indefinite. It displays as the `why` command prints it.
#[derive(Clone, Debug)]
pub struct Explanation {
    truth: Truth,
    written: String,
    warnings: Vec<Message>,
}

impl Explanation {
    /// The row's truth.
    pub fn truth(&self) -> Truth {
        self.truth
    }

    /// What the goal, the tables and the run warned of.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.written)
    }
}

impl Program {
    /// Explains an atom with no variables, of any predicate or query.
    ///
    /// ```
    /// use tertium::{Notation, Program, Truth};
    ///
    /// let explanation = "a | b. c :- a. c :- b.".parse::<Program>()?.why("c", Notation::Text)?;
    /// assert_eq!(explanation.truth(), Truth::True);
    /// assert!(explanation.to_string().contains("case a"));
    /// # Ok::<(), tertium::Error>(())
    /// ```
    pub fn why(&mut self, goal: &str, notation: Notation) -> Result<Explanation, Error> {
        self.aside(|program| {
            let notes = program.read_tables()?;
            let audience = if notation == Notation::Json { Audience::Programs } else { Audience::People };
            let found = why::explain(program, goal, audience)?;
            let written = match notation {
                Notation::Text => print::text(&found),
                Notation::Json => print::json(&found),
                Notation::Dot => print::dot(&found),
            };
            Ok(Explanation { truth: found.truth(), written, warnings: [notes, found.warnings].concat() })
        })
    }
}
