mod errors;
mod folders;
mod forms;
mod random;
mod support;
