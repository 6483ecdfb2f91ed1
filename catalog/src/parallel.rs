//! Shares tasks among threads.

use std::sync::Mutex;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The result of each task, in order. There is a thread for each state, and there must be a state.
pub fn in_parallel_with<S: Send, T: Send + Sync>(
    states: &mut [S],
    tasks: usize,
    work: impl Fn(usize, &mut S) -> T + Sync,
) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..tasks).map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let serve = |state: &mut S| {
        loop {
            let task = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = results.get(task) else { break };
            result.get_or_init(|| work(task, state));
        }
    };
    let (own, others) = states.split_at_mut(1);
    std::thread::scope(|scope| {
        for state in others.iter_mut().take(tasks.saturating_sub(1)) {
            // If a thread cannot be had, the others do its share.
            drop(std::thread::Builder::new().spawn_scoped(scope, || serve(state)));
        }
        serve(&mut own[0]);
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// The result for each item, in order.
pub fn in_parallel<I: Send, T: Send + Sync>(items: Vec<I>, threads: usize, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    let results =
        in_parallel_with(&mut vec![(); threads], items.len(), |task, ()| crate::lock(&items[task]).take().map(&work));
    results.into_iter().flatten().collect()
}
