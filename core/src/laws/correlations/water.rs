//! Water and NaCl brine. A salinity is the mass fraction of salt.
//!
//! Pure water has the density of IAPWS-IF97 (Wagner et al. 2000) and the viscosity of IAPWS 2008 (Huber et al. 2009).
//! Salt changes the first as Batzle and Wang (1992) give it, and the second as Phillips et al. (1981) do.

use super::{celsius, polynomial, power};

/// In kg/mol.
pub(super) const MOLAR_MASS: f64 = 0.018_015_27;
const SALT_MOLAR_MASS: f64 = 0.058_443;

/// The terms `(I, J, n)` of the Gibbs energy that depend on the pressure, and count under 100 °C.
#[rustfmt::skip]
const GIBBS_TERMS: [(i32, i32, f64); 20] = [
    (1, -9, 2.831_908_012_380_4e-4), (1, -7, -6.070_630_156_587_4e-4), (1, -1, -1.899_006_821_841_9e-2),
    (1, 0, -3.252_974_877_050_5e-2), (1, 1, -2.184_171_717_541_4e-2), (1, 3, -5.283_835_796_993e-5),
    (2, -3, -4.718_432_107_326_7e-4), (2, 0, -3.000_178_079_302_6e-4), (2, 1, 4.766_139_390_698_7e-5),
    (2, 3, -4.414_184_533_084_6e-6), (2, 17, -7.269_499_629_759_4e-16), (3, -4, -3.167_964_484_505_4e-5),
    (3, 0, -2.827_079_798_531_2e-6), (3, 6, -8.520_512_812_010_3e-10), (4, -5, -2.242_528_190_8e-6),
    (4, -2, -6.517_122_289_560_1e-7), (4, 10, -1.434_172_993_792_4e-13), (5, -8, -4.051_699_686_011_7e-7),
    (8, -11, -1.273_430_174_164_1e-9), (8, -6, -1.742_487_123_063_4e-10),
];

/// The viscosity's `H`, by the power of the temperature and then by that of the density.
const VISCOSITY_TERMS: [&[f64]; 6] = [
    &[0.520_094, 0.222_531, -0.281_378, 0.161_913, -0.032_537_2],
    &[0.085_089_5, 0.999_115, -0.906_851, 0.257_399],
    &[-1.083_74, 1.887_97, -0.772_479],
    &[-0.289_555, 1.266_13, -0.489_837, 0.0, 0.069_845_2, 0.0, -0.004_356_73],
    &[0.0, 0.0, -0.257_04, 0.0, 0.0, 0.008_721_02],
    &[0.0, 0.120_573, 0.0, 0.0, 0.0, 0.0, -0.000_593_264],
];

/// Moles of salt in a kilogram of water.
pub(super) fn molality(salinity: f64) -> f64 {
    salinity / (1.0 - salinity) / SALT_MOLAR_MASS
}

/// In kg/m³.
pub(crate) fn density(temperature: f64, pressure: f64, salinity: f64) -> f64 {
    let (from_pressure, from_temperature) = (7.1 - pressure / 16.53e6, 1386.0 / temperature - 1.222);
    let term =
        |&(i, j, n): &(i32, i32, f64)| -n * f64::from(i) * power(from_pressure, i - 1) * power(from_temperature, j);
    let pure = 16.53e6 / (461.526 * temperature * GIBBS_TERMS.iter().map(term).sum::<f64>());
    let (t, p, s) = (celsius(temperature), 1e-6 * pressure, salinity);
    pure + s
        * (668.0
            + 440.0 * s
            + 1e-3 * (300.0 * p - 2400.0 * p * s + t * (80.0 + 3.0 * t - 3300.0 * s - 13.0 * p + 47.0 * p * s)))
}

/// In Pa s.
pub(crate) fn viscosity(temperature: f64, pressure: f64, salinity: f64) -> f64 {
    let (coldness, packing) = (647.096 / temperature, density(temperature, pressure, 0.0) / 322.0);
    let dilute = 1e-4 / libm::sqrt(coldness) / polynomial(&[1.677_52, 2.204_62, 0.636_656_4, -0.241_605], coldness);
    let dense = polynomial(&VISCOSITY_TERMS.map(|terms| polynomial(terms, packing - 1.0)), coldness - 1.0);
    dilute * libm::exp(packing * dense) * thickening(temperature, salinity)
}

/// The brine's viscosity over that of water.
pub(super) fn thickening(temperature: f64, salinity: f64) -> f64 {
    let salt = molality(salinity);
    polynomial(&[1.0, 0.0816, 0.0122, 0.000_128], salt)
        + 0.000_629 * celsius(temperature) * (1.0 - libm::exp(-0.7 * salt))
}
