//! Carbon dioxide: its density by Span and Wagner (1996), and its viscosity by Laesecke and Muzny (2017).

use alloc::vec::Vec;
use libm::{cbrt, exp, pow, sqrt};

use super::{GAS_CONSTANT, power};
use crate::laws::bracket;

/// In kg/mol.
pub(super) const MOLAR_MASS: f64 = 0.044_009_8;
const CRITICAL_TEMPERATURE: f64 = 304.1282;
const CRITICAL_PRESSURE: f64 = 7.3773e6;
pub(super) const CRITICAL_DENSITY: f64 = 467.6;
/// Where it condenses, the density goes from the vapour's to the liquid's within this fraction of the pressure, either way.
const CONDENSING: f64 = 2.5e-3;

/// The residual Helmholtz energy has terms `n δ^d τ^t exp(−δ^c)`, without the last factor where `c` is 0: `(n, d, t, c)`.
#[rustfmt::skip]
const POWER_TERMS: [(f64, i32, f64, i32); 34] = [
    (0.388_568_232_032, 1, 0.0, 0), (2.938_547_594_27, 1, 0.75, 0), (-5.586_718_853_5, 1, 1.0, 0),
    (-0.767_531_995_925, 1, 2.0, 0), (0.317_290_055_804, 2, 0.75, 0), (0.548_033_158_978, 2, 2.0, 0),
    (0.122_794_112_203, 3, 0.75, 0), (2.165_896_154_32, 1, 1.5, 1), (1.584_173_510_97, 2, 1.5, 1),
    (-0.231_327_054_055, 4, 2.5, 1), (0.058_116_916_431_4, 5, 0.0, 1), (-0.553_691_372_054, 5, 1.5, 1),
    (0.489_466_159_094, 5, 2.0, 1), (-0.024_275_739_843_5, 6, 0.0, 1), (0.062_494_790_501_7, 6, 1.0, 1),
    (-0.121_758_602_252, 6, 2.0, 1), (-0.370_556_852_701, 1, 3.0, 2), (-0.016_775_879_700_4, 1, 6.0, 2),
    (-0.119_607_366_38, 4, 3.0, 2), (-0.045_619_362_508_8, 4, 6.0, 2), (0.035_612_789_270_3, 4, 8.0, 2),
    (-0.007_442_772_713_21, 7, 6.0, 2), (-0.001_739_570_490_24, 8, 0.0, 2), (-0.021_810_121_289_5, 2, 7.0, 3),
    (0.024_332_166_559_2, 3, 12.0, 3), (-0.037_440_133_423_5, 3, 16.0, 3), (0.143_387_157_569, 5, 22.0, 4),
    (-0.134_919_690_833, 5, 24.0, 4), (-0.023_151_225_053_5, 6, 16.0, 4), (0.012_363_125_492_9, 7, 24.0, 4),
    (0.002_105_832_197_29, 8, 8.0, 4), (-0.000_339_585_190_264, 10, 2.0, 4), (0.005_599_365_177_16, 4, 28.0, 5),
    (-0.000_303_351_180_556, 8, 14.0, 6),
];
/// It has terms `n δ^d τ^t exp(−α (δ − 1)² − β (τ − γ)²)`: `(n, d, t, α, β, γ)`.
#[rustfmt::skip]
const BELL_TERMS: [(f64, i32, i32, f64, f64, f64); 5] = [
    (-213.654_886_883, 2, 1, 25.0, 325.0, 1.16), (26_641.569_149_3, 2, 0, 25.0, 300.0, 1.19),
    (-24_027.212_204_6, 2, 1, 25.0, 300.0, 1.19), (-283.416_034_24, 3, 3, 15.0, 275.0, 1.25),
    (212.472_844_002, 3, 3, 20.0, 275.0, 1.22),
];
/// And it has terms for the critical point itself: `(n, a, b, B, C)`.
#[rustfmt::skip]
const CRITICAL_TERMS: [(f64, f64, f64, f64, f64); 3] = [
    (-0.666_422_765_408, 3.5, 0.875, 0.3, 10.0), (0.726_086_323_499, 3.5, 0.925, 0.3, 10.0),
    (0.055_068_668_612_8, 3.0, 0.875, 1.0, 12.5),
];

/// The equation of state at one temperature.
struct Isotherm {
    temperature: f64,
    /// `n τ^t` of each power term.
    factors: [f64; POWER_TERMS.len()],
}

impl Isotherm {
    /// `ρ R T (1 + δ ∂φ/∂δ)`, with `φ` the residual Helmholtz energy.
    fn pressure(&self, density: f64) -> f64 {
        let (delta, tau) = (density / CRITICAL_DENSITY, CRITICAL_TEMPERATURE / self.temperature);
        let (off, squared) = (delta - 1.0, (delta - 1.0) * (delta - 1.0));
        let mut sum = 1.0;
        for ((_, d, _, c), factor) in POWER_TERMS.into_iter().zip(self.factors) {
            let decay = if c > 0 { power(delta, c) } else { 0.0 };
            sum += factor * power(delta, d) * exp(-decay) * (f64::from(d) - f64::from(c) * decay);
        }
        for (n, d, t, alpha, beta, gamma) in BELL_TERMS {
            let term = n * power(delta, d) * power(tau, t) * exp(-alpha * squared - beta * power(tau - gamma, 2));
            sum += term * (f64::from(d) - 2.0 * alpha * delta * off);
        }
        for (n, a, b, big_b, c) in CRITICAL_TERMS {
            let theta = 1.0 - tau + 0.7 * pow(squared, 5.0 / 3.0);
            let distance = (theta * theta + big_b * pow(squared, a)).max(f64::MIN_POSITIVE);
            let slope = off * (14.0 / 3.0 * theta * pow(squared, 2.0 / 3.0) + 2.0 * big_b * a * pow(squared, a - 1.0));
            let term = n * pow(distance, b) * delta * exp(-c * squared - 275.0 * power(tau - 1.0, 2));
            sum += term * (1.0 + delta * (b * slope / distance - 2.0 * c * off));
        }
        density * GAS_CONSTANT / MOLAR_MASS * self.temperature * sum
    }
}

fn vapour_pressure(temperature: f64) -> Option<f64> {
    let below = 1.0 - temperature / CRITICAL_TEMPERATURE;
    let terms = [(-7.060_208_7, 1.0), (1.939_121_8, 1.5), (-1.646_359_7, 2.0), (-3.299_563_4, 4.0)];
    let sum: f64 = terms.iter().map(|&(factor, exponent)| factor * pow(below, exponent)).sum();
    (below > 0.0).then(|| CRITICAL_PRESSURE * exp(sum * CRITICAL_TEMPERATURE / temperature))
}

/// Rows of a pressure and a density, kg/m³, from 0 to beyond the `highest` pressure. Lines between them are within 0.02 %.
pub(crate) fn densities(temperature: f64, highest: f64) -> Vec<[f64; 2]> {
    let factors = POWER_TERMS.map(|(n, _, t, _)| n * pow(CRITICAL_TEMPERATURE / temperature, t));
    let isotherm = Isotherm { temperature, factors };
    let samples = core::iter::successors(Some(0.0_f64), |density| Some(density + (0.05 * density).clamp(0.2, 5.0)));
    let mut rows: Vec<[f64; 2]> =
        samples.take_while(|&density| density < 1200.0).map(|each| [isotherm.pressure(each), each]).collect();
    if let Some(boiling) = vapour_pressure(temperature) {
        // Between the vapour and the liquid, the equation has loops that no fluid follows.
        let [dew, bubble] = [1.0 - CONDENSING, 1.0 + CONDENSING].map(|fraction| fraction * boiling);
        let first = rows.iter().position(|row| row[0] > dew).unwrap_or(1);
        let last = rows.iter().rposition(|row| row[0] < bubble).unwrap_or(0);
        let row = |pressure: f64, k: usize| {
            [pressure, bracket(rows[k][1], rows[k + 1][1], |each| isotherm.pressure(each) < pressure)[0]]
        };
        let ends = [row(dew, first - 1), row(bubble, last)];
        rows.splice(first..last + 1, ends);
    }
    rows.dedup_by(|row, kept| row[0] <= kept[0] || kept[0] > highest);
    rows
}

/// In Pa s.
pub(crate) fn viscosity(temperature: f64, density: f64) -> f64 {
    const AVOGADRO: f64 = 6.022_140_76e23;
    /// At the triple point: the temperature, and the liquid's density.
    const TRIPLE: [f64; 2] = [216.592, 1178.53];
    #[rustfmt::skip]
    const VIRIAL: [(f64, f64); 9] = [
        (-19.572_881, 0.0), (219.739_99, 0.25), (-1_015.322_6, 0.5), (2_471.012_5, 0.75), (-3_375.171_7, 1.0),
        (2_491.659_7, 1.25), (-787.260_86, 1.5), (14.085_455, 2.5), (-0.346_641_58, 5.5),
    ];
    let root = cbrt(temperature);
    let collisions = 1_749.354_893_188_35 - 369.069_300_007_128 * sqrt(root)
        + 5_423_856.348_876_91 * exp(-2.212_838_521_683_56 * root)
        + (73_145.021_531_826 * root - 269_503.247_933_569) / exp(root)
        + 5.343_686_495_092_78 * sqrt(temperature);
    let dilute = 1.0055e-3 * sqrt(temperature) / collisions;
    let virial: f64 = VIRIAL.iter().map(|&(factor, exponent)| factor * pow(200.76 / temperature, exponent)).sum();
    let crowding = virial * power(0.378_421e-9, 3) * AVOGADRO / MOLAR_MASS * density;
    let (warmth, packing) = (temperature / TRIPLE[0], density / TRIPLE[1]);
    let scale = pow(TRIPLE[1], 2.0 / 3.0) * sqrt(GAS_CONSTANT * TRIPLE[0]) / cbrt(sqrt(MOLAR_MASS) * AVOGADRO);
    let dense = 0.360_603_235_428_487 * warmth * power(packing, 3)
        + (packing * packing + pow(packing, 8.062_827_374_812_77)) / (warmth - 0.121_550_806_591_497);
    dilute * (1.0 + crowding) + scale * dense
}
