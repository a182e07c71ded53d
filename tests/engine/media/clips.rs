//! Clips whose every frame and sound can be recognised in a film.

use std::fs;

use image::{ImageFormat, RgbImage};
use tempfile::TempDir;
use zap_tests::media::{Film, encode, ffmpeg, make};

pub const RED: [u8; 3] = [200, 30, 30];
pub const GREEN: [u8; 3] = [30, 200, 30];
pub const BLUE: [u8; 3] = [30, 30, 200];
pub const BLACK: [u8; 3] = [0, 0, 0];
/// The amplitude of FFmpeg's `sine` source.
pub const FULL: f64 = 0.125;

/// A PNG of one colour.
pub fn still(width: u32, height: u32, colour: [u8; 3]) -> Vec<u8> {
    encode(&RgbImage::from_pixel(width, height, colour.into()), ImageFormat::Png)
}

/// An H.264 clip of one colour and one pitch. The fields are FFmpeg's arguments.
#[derive(Clone, Copy)]
pub struct Clip<'a> {
    pub size: &'a str,
    pub fps: &'a str,
    pub seconds: f64,
    /// The options of the `sine` source after its pitch; no sound if absent.
    pub sound: Option<&'a str>,
    pub options: &'a str,
    pub format: &'a str,
    /// A second command that rewrites the file `in`.
    pub rewrite: Option<&'a str>,
}

pub const CLIP: Clip<'static> =
    Clip { size: "96x54", fps: "24", seconds: 1.0, sound: Some(""), options: "", format: "mp4", rewrite: None };

impl Clip<'_> {
    pub fn of(self, colour: [u8; 3], hertz: u32) -> Vec<u8> {
        let Self { size, fps, seconds, options, .. } = self;
        let picture = format!("color=0x{}:{size}:{fps}:{seconds},format=rgb24", hex::encode(colour));
        let sound = self
            .sound
            .map(|more| format!("-f lavfi -i sine=f={hertz}:r=48000:d={seconds}{more},pan=stereo|c0=c0|c1=c0"));
        let inputs = format!("-f lavfi -i {picture} {}", sound.unwrap_or_default());
        let bytes = make(&format!("{inputs} -pix_fmt yuv420p {options}"), self.format);
        self.rewrite.map_or(bytes.clone(), |command| rewrite(&bytes, command))
    }
}

/// The MP4 that FFmpeg makes with a command that reads these bytes as `in`.
pub fn rewrite(bytes: &[u8], command: &str) -> Vec<u8> {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in"), bytes).unwrap();
    ffmpeg(folder.path(), &format!("{command} out.mp4"));
    fs::read(folder.path().join("out.mp4")).unwrap()
}

/// A grey clip whose frames can be told apart: each is 4 brighter than the one before, and [`number`] reads that back.
pub fn counting(fps: u32, frames: u32, more: &str, format: &str) -> Vec<u8> {
    let picture = format!("color=s=96x54:r={fps},trim=end_frame={frames},geq=lum=20+4*N:cb=128:cr=128");
    make(&format!("-f lavfi -i {picture} {more} -crf 4"), format)
}

pub fn number(grey: u8) -> u32 {
    ((f64::from(grey) * 219.0 / 255.0 - 4.0) / 4.0).round() as u32
}

pub fn numbers(film: &Film) -> Vec<u32> {
    film.colours().iter().map(|colour| number(colour[1])).collect()
}

pub fn is_near(a: [u8; 3], b: [u8; 3]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.abs_diff(b) < 12)
}

/// The film's colours in order, each with its number of frames.
pub fn runs(film: &Film) -> Vec<([u8; 3], usize)> {
    let named = |colour| [RED, GREEN, BLUE, BLACK].into_iter().find(|known| is_near(*known, colour)).unwrap_or(colour);
    let colours: Vec<_> = film.colours().into_iter().map(named).collect();
    colours.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect()
}
