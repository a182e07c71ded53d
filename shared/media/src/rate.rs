//! Frame rates.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::size::gcd;

/// So many frames in so many seconds, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Rate {
    frames: u64,
    seconds: u64,
}

impl Rate {
    pub const fn per_second(frames: u64) -> Self {
        Self { frames, seconds: 1 }
    }

    fn new(frames: u64, seconds: u64) -> Self {
        let divisor = gcd(frames.max(1), seconds);
        Self { frames: frames.max(1) / divisor, seconds: seconds / divisor }
    }

    /// The whole rate nearest to `fps`, within what a film can have.
    pub fn nearest(fps: f64) -> Self {
        Self::per_second((fps.round() as u64).clamp(1, 120))
    }

    /// The customary rate (24, 12.5, 30000/1001...) at which `frames` last `seconds`, give or take `slack`.
    pub fn recognise(frames: u64, seconds: f64, slack: f64) -> Option<Self> {
        let fps = Some(frames as f64 / seconds).filter(|fps| (0.9..120.1).contains(fps))?;
        let whole = fps.round() as u64;
        let candidates = [Self::new(whole, 1), Self::new(whole * 1000, 1001), Self::new((fps * 2.0).round() as u64, 2)];
        let within = |slack| candidates.into_iter().find(|rate| (rate.time_of(frames) - seconds).abs() <= slack);
        // Over a second or so, 30 and 30000/1001 differ by less than the slack.
        within(1e-6).or_else(|| within(slack))
    }

    pub fn fps(self) -> f64 {
        self.frames as f64 / self.seconds as f64
    }

    /// When the frame with this number starts, in seconds.
    pub fn time_of(self, frame: u64) -> f64 {
        frame as f64 * self.seconds as f64 / self.frames as f64
    }

    /// The whole number of frames nearest to a time.
    pub fn frames_in(self, seconds: f64) -> u64 {
        (seconds * self.fps()).round() as u64
    }

    /// Ticks a second, such that every frame starts on one.
    pub fn timescale(self) -> u64 {
        self.frames * 12_000_u64.div_ceil(self.frames)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.seconds == 1 { write!(f, "{}", self.frames) } else { write!(f, "{}/{}", self.frames, self.seconds) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn customary_rates_are_recognised_through_rounded_timestamps() {
        let rate = |frames, seconds| Rate::recognise(frames, seconds, 0.001).map(|rate| rate.to_string());
        assert_eq!(rate(47, 1.958).as_deref(), Some("24"));
        assert_eq!(rate(149, 4.972).as_deref(), Some("30000/1001"));
        assert_eq!(rate(25, 2.0).as_deref(), Some("25/2"));
        assert_eq!([rate(100, 4.3), rate(1, 0.0), rate(0, 0.0)], [None, None, None]);
    }
}
