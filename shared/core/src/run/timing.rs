//! How long the engine waits for things.

use std::time::Duration;

use super::Lane;

/// The engine's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// The wait before a job's first poll, and the unit of every other backoff.
    pub poll_initial: Duration,
    /// How long a submit may stay unanswered before its attempt is in doubt.
    pub submit_lease: Duration,
    /// How long an attempt in doubt is looked for.
    pub doubt_window: Duration,
    /// How long a job is polled before a person is asked.
    pub job_deadline: Duration,
    /// How late a look on the jobs lane may be before the sweep takes it for lost.
    pub sweep_grace: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            poll_initial: Duration::from_secs(2),
            // GMI may take 120 s to answer a submit.
            submit_lease: Duration::from_secs(150),
            doubt_window: Duration::from_secs(600),
            job_deadline: Duration::from_secs(3600),
            sweep_grace: Duration::from_secs(120),
        }
    }
}

impl Timing {
    /// The wait before polling a job that is `age` old. `noise` is any number, and spreads polls by a tenth.
    ///
    /// Waits grow by half each time up to about 7 s, which finds a one-minute job soon after it ends. Older jobs wait
    /// an eighth of their age, up to a minute. Using age rather than a count means a poll has nothing to write down.
    pub(super) fn poll_delay(&self, age: Duration, noise: u64) -> Duration {
        let ceiling = (age / 8).clamp(Duration::from_millis(7200), Duration::from_secs(60));
        let delay = (self.poll_initial + age / 2).min(ceiling.max(self.poll_initial));
        delay * (90 + (noise % 21) as u32) / 100
    }

    /// The wait after the `failures`th passing fault in a row.
    pub fn backoff(&self, failures: u32) -> Duration {
        (self.poll_initial * 2_u32.pow(failures.saturating_sub(1).min(12))).min(Duration::from_secs(300))
    }

    /// How late a look may be before the sweep takes it for lost. Media work takes longer to report back.
    pub fn grace(&self, lane: Lane) -> Duration {
        match lane {
            Lane::Jobs => self.sweep_grace,
            Lane::Media => self.sweep_grace * 5,
        }
    }
}
