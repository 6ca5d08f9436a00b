//! Counts and times the calls of one kernel. Times are reported, and never steer a computation.

use std::time::Instant;

#[derive(Debug, Clone, Copy, Default)]
pub struct Stopwatch {
    pub calls: usize,
    pub seconds: f64,
    /// Of the matrices that it has streamed through, where that is counted.
    pub bytes: usize,
}

impl Stopwatch {
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.stop(start);
        result
    }

    /// Ends one call, which began at `start`.
    pub fn stop(&mut self, start: Instant) {
        self.calls += 1;
        self.seconds += start.elapsed().as_secs_f64();
    }
}
