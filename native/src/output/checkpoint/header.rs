//! The header of checkpoint formats 1 to 3, as it is stored.
//!
//! Postcard writes fields in order and without names, so nothing in these types may change. They
//! are used for nothing else, and hold only primitives. A new layout gets new types and a new version.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Header<'a> {
    /// The part of the simulation's snapshot that is the same on every rank.
    pub common: Vec<u64>,
    /// The length of `history.csv`.
    pub history_bytes: u64,
    pub reports: Vec<StoredReport>,
    pub wall_seconds: f64,
    pub frames: Vec<StoredFrame<'a>>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredReport {
    pub time: f64,
    pub vtk_pieces: u64,
}

/// What `report.html` shows of one time.
#[derive(Serialize, Deserialize)]
pub struct StoredFrame<'a> {
    pub time: f64,
    pub pictures: Cow<'a, [Vec<f64>]>,
    pub profiles: Vec<Vec<[f64; 2]>>,
    pub exact: Option<Vec<f64>>,
}
