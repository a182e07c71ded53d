//! Paints a mock's picture: hills under an evening sky.

use std::f32::consts::TAU;

use crate::size::Size;

type Colour = [f32; 3];

/// The top of the sky, the horizon and the nearest hill.
const PALETTES: [[Colour; 3]; 6] = [
    [[46.0, 38.0, 110.0], [255.0, 158.0, 110.0], [34.0, 20.0, 58.0]],
    [[14.0, 74.0, 122.0], [150.0, 232.0, 214.0], [8.0, 42.0, 62.0]],
    [[104.0, 36.0, 108.0], [255.0, 176.0, 168.0], [48.0, 16.0, 56.0]],
    [[30.0, 96.0, 190.0], [255.0, 226.0, 160.0], [18.0, 62.0, 66.0]],
    [[168.0, 56.0, 72.0], [255.0, 208.0, 112.0], [62.0, 22.0, 42.0]],
    [[16.0, 22.0, 66.0], [134.0, 146.0, 240.0], [10.0, 12.0, 36.0]],
];
const SUN: Colour = [255.0, 248.0, 226.0];
const RIDGES: u32 = 3;

/// Paints `width` columns, as RGB bytes, of a landscape that repeats every two frames of `frame`'s size.
pub(super) fn paint(seed: u32, frame: Size, width: u32) -> Vec<u8> {
    let [zenith, horizon, ground] = PALETTES[seed as usize % PALETTES.len()];
    let (across, down) = (frame.width as f32, frame.height as f32);
    let sky = |y: u32| blend(zenith, horizon, y as f32 / (0.62 * down));
    let mut canvas = Canvas {
        width,
        bytes: (0..frame.height).map(|y| bytes(sky(y)).repeat(width as usize)).collect::<Vec<_>>().concat(),
    };

    let radius = 0.11 * across.min(down);
    let (sun_x, sun_y) = (across * (0.6 + 0.25 * chance(seed, 0)), down * (0.24 + 0.12 * chance(seed, 1)));
    let around = |centre: f32, end: u32| (centre - 2.0 * radius) as u32..((centre + 2.0 * radius) as u32).min(end);
    for sun_x in [sun_x, sun_x + 2.0 * across] {
        for (x, y) in around(sun_x, width).flat_map(|x| around(sun_y, frame.height).map(move |y| (x, y))) {
            // Not `hypot`, which links to a newer glibc than Lambda has.
            let distance = ((x as f32 - sun_x).powi(2) + (y as f32 - sun_y).powi(2)).sqrt();
            let glow = 0.35 * (2.0 - distance / radius).max(0.0).powi(2);
            canvas.tint(x, y, SUN, (radius - distance + 0.5).max(glow));
        }
    }

    for x in 0..width {
        // Nearest first, so that each pixel is painted once.
        let mut bottom = frame.height;
        for ridge in (0..RIDGES).rev() {
            let wave = |cycles: u32| {
                (TAU * (cycles as f32 * x as f32 / (2.0 * across) + chance(seed, 8 * ridge + cycles))).sin()
            };
            let top = down * (0.58 + 0.13 * ridge as f32) + radius * (0.4 * wave(4 - ridge) + 0.16 * wave(9 - ridge));
            let colour = blend(horizon, ground, 0.4 + 0.3 * ridge as f32);
            let solid = (top.ceil() as u32).clamp(1, bottom.max(1));
            canvas.fill(x, solid..bottom, bytes(colour));
            if solid < bottom {
                canvas.tint(x, solid - 1, colour, top.ceil() - top);
            }
            bottom = solid;
        }
    }
    canvas.bytes
}

struct Canvas {
    width: u32,
    bytes: Vec<u8>,
}

impl Canvas {
    fn fill(&mut self, x: u32, rows: std::ops::Range<u32>, colour: [u8; 3]) {
        for y in rows {
            self.pixel(x, y).copy_from_slice(&colour);
        }
    }

    fn tint(&mut self, x: u32, y: u32, colour: Colour, amount: f32) {
        let pixel = self.pixel(x, y);
        let under = [pixel[0], pixel[1], pixel[2]].map(f32::from);
        pixel.copy_from_slice(&bytes(blend(under, colour, amount)));
    }

    fn pixel(&mut self, x: u32, y: u32) -> &mut [u8] {
        let at = 3 * (y * self.width + x) as usize;
        &mut self.bytes[at..at + 3]
    }
}

/// A number from 0 to 1 that depends only on its arguments.
fn chance(seed: u32, which: u32) -> f32 {
    ((seed ^ which.wrapping_mul(0x85eb_ca6b)).wrapping_mul(0x9e37_79b1) >> 16) as f32 / 65_536.0
}

fn blend(from: Colour, to: Colour, amount: f32) -> Colour {
    let amount = amount.clamp(0.0, 1.0);
    let channel = |index: usize| from[index] + (to[index] - from[index]) * amount;
    [channel(0), channel(1), channel(2)]
}

fn bytes([red, green, blue]: Colour) -> [u8; 3] {
    [red as u8, green as u8, blue as u8]
}
