mod errors;
mod folders;
mod forms;
mod losses;
mod random;
mod support;
