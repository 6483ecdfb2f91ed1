//! Ctrl-C at a terminal: it stops the call under way, and the process lives on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::Control;

#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Without a handler, all but Ctrl-C still works.
    pub fn listen(&self, control: &Control) {
        let (pressed, control) = (self.clone(), control.clone());
        let _ = ctrlc::set_handler(move || {
            pressed.0.store(true, Relaxed);
            control.interrupt();
        });
    }

    pub fn is_pressed(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Returns whether Ctrl-C has been pressed since this was last called.
    pub fn take(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}
