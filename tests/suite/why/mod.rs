//! `tertium why`: every claim that it prints is checked against the program, by code that the engine does not share.

mod doubt;
mod instances;
mod language;
mod random;
mod steps;
mod text;
