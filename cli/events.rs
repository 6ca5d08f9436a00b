//! `--progress json`: one event a line on standard error.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use myobeat::{Progress, Result};
use serde_json::{Value, json};

use crate::signals::Signals;
use crate::terminal::{Console, say};

const LEAST_INTERVAL: Duration = Duration::from_millis(100);

pub struct Events {
    is_quiet: bool,
    signals: Signals,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The name of the stage, or that of the command until a stage begins.
    stage: String,
    has_started: bool,
    task: String,
    fraction: f64,
    reported: Option<Instant>,
}

impl Events {
    pub fn new(command: &str, is_quiet: bool, signals: Signals) -> Self {
        Self { is_quiet, signals, state: Mutex::new(State { stage: command.to_owned(), ..State::default() }) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn emit(&self, state: &mut State, event: &str, fields: Value) {
        if self.is_quiet {
            return;
        }
        if !std::mem::replace(&mut state.has_started, true) && event != "start" {
            write("start", &state.stage, json!({}));
        }
        write(event, &state.stage, fields);
    }
}

fn write(event: &str, stage: &str, fields: Value) {
    let mut line = json!({ "event": event, "stage": stage });
    for (name, value) in fields.as_object().into_iter().flatten() {
        line[name] = value.clone();
    }
    say(&line.to_string());
}

impl Progress for Events {
    fn enter(&self, stage: &str) {
        let state = &mut *self.state();
        if state.has_started {
            self.emit(state, "done", json!({}));
        }
        *state = State { stage: stage.to_owned(), ..State::default() };
        self.emit(state, "start", json!({}));
    }

    fn start(&self, task: &str) {
        let state = &mut *self.state();
        (state.task, state.fraction, state.reported) = (task.to_owned(), 0.0, Some(Instant::now()));
        self.emit(state, "progress", json!({ "task": task, "fraction": 0.0 }));
    }

    fn advance(&self, fraction: f64) {
        let state = &mut *self.state();
        let fraction = fraction.min(1.0);
        let is_due = fraction == 1.0 || state.reported.is_none_or(|time| time.elapsed() >= LEAST_INTERVAL);
        if is_due && fraction > state.fraction {
            (state.fraction, state.reported) = (fraction, Some(Instant::now()));
            let fields = json!({ "task": state.task, "fraction": fraction });
            self.emit(state, "progress", fields);
        }
    }

    fn note(&self, text: &str) {
        self.emit(&mut self.state(), "note", json!({ "text": text }));
    }

    fn warn(&self, text: &str) {
        self.emit(&mut self.state(), "warning", json!({ "text": text }));
    }

    fn is_interrupted(&self) -> bool {
        self.signals.was_received()
    }
}

impl Console for Events {
    fn finish(&self, outcome: &Result<()>) {
        let Err(error) = outcome else { return self.emit(&mut self.state(), "done", json!({})) };
        let text = error.to_string();
        let (problem, remedy) = text.rsplit_once("\n  help: ").unwrap_or((&text, "run the command again"));
        let fields = json!({ "problem": problem, "remedy": remedy, "status": error.exit_status() });
        write("error", &self.state().stage, fields);
    }
}
