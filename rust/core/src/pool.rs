//! The threads that do the work.
//!
//! Rayon's global pool hangs in a forked child, whose copy of it has no threads. So the pool is
//! our own, and is renewed when the process id changes.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

static THREADS: AtomicUsize = AtomicUsize::new(0);
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

/// Sets the number of threads for later work; zero means one for each processor.
pub fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

/// The number of threads that the next piece of work gets.
pub fn threads() -> usize {
    if THREADS.load(Relaxed) == 0 {
        set_threads(std::thread::available_parallelism().map_or(1, usize::from));
    }
    THREADS.load(Relaxed).max(1)
}

/// The pool of this process. It must not be called while another thread forks.
pub fn current() -> Result<Arc<ThreadPool>> {
    let (process, count) = (std::process::id(), threads());
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match slot.take() {
        Some((owner, pool)) if owner == process && pool.current_num_threads() == count => {
            return Ok(slot.insert((owner, pool)).1.clone());
        }
        // Dropping the parent's pool would wake threads that do not exist here.
        Some((owner, pool)) if owner != process => std::mem::forget(pool),
        _ => {}
    }
    let pool = ThreadPoolBuilder::new()
        .num_threads(count)
        .thread_name(|index| format!("geoplumb-{index}"))
        .build()
        .map_err(|cause| Error::Invalid(format!("cannot start {count} threads: {cause}")))?;
    Ok(slot.insert((process, Arc::new(pool))).1.clone())
}
