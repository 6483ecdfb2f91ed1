//! Tertium answers Datalog-style rules and queries over data that is partly in doubt.
//! Each row is **true**, **false** or **indefinite**, and stays up to date as facts change.
//!
//! A [`Program`] holds rules and facts. Run it once for its [`Answers`], or make it a live [`Database`].
//!
//! ```
//! use tertium::{Changes, Program, Truth, Value};
//!
//! let mut program: Program = "
//!     lives(P, C) : claim(P, C) :- claim(P, _).
//!     #show lives/2.
//! ".parse()?;
//! program.insert("claim", [["ann", "oslo"], ["ann", "lund"]])?;
//!
//! let mut database = program.live()?;
//! let ann_in_oslo = [Value::from("ann"), Value::from("oslo")];
//! assert_eq!(database.answers().truth("lives", &ann_in_oslo), Some(Truth::Indefinite));
//!
//! let changed = database.commit(Changes::new().remove("claim", ["ann", "lund"]))?;
//! assert_eq!(changed.len(), 2);
//! assert_eq!(database.answers().truth("lives", &ann_in_oslo), Some(Truth::True));
//! # Ok::<(), tertium::Error>(())
//! ```

#![warn(missing_docs)]

mod answers;
#[cfg(feature = "cli")]
mod cli;
mod control;
mod database;
mod error;
mod inquiry;
mod program;
mod run;
mod store;
mod value;

pub use answers::{Answers, Change, Relation, Row, Table};
pub use control::Control;
pub use database::{Changes, Database};
pub use error::{Error, ErrorKind, Message};
pub use inquiry::{Disjunction, Explanation, Notation, World};
pub use program::{Builder, Program};
pub use tertium_compiler::Strategy;
pub use tertium_plan::{Date, Decimal, Semantics, Time, Timestamp, Truth};
pub use value::{Datum, Value};

/// The `tertium` binary's entry point, which is no part of the library's promise.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
