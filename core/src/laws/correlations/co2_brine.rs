//! Carbon dioxide with water or brine.

use libm::{acos, cbrt, cos, exp, log, pow, sqrt};

use super::{GAS_CONSTANT, celsius, co2, polynomial, water};

/// The correlations have pressures in bar and volumes in cm³/mol.
const R: f64 = 10.0 * GAS_CONSTANT;
/// The co-volumes of Redlich and Kwong's equation.
const CO2_SIZE: f64 = 27.8;
const WATER_SIZE: f64 = 18.18;
/// Moles in a kilogram of water.
const WATER_MOLES: f64 = 1.0 / water::MOLAR_MASS;
/// Near boiling, the gas would be all vapour. Its mole fraction is held under this.
const MOST_VAPOUR: f64 = 0.95;

/// The mass fractions at equilibrium of CO₂ in the brine, and of water in CO₂ of this density (Spycher, Pruess and
/// Ennis-King 2003; Spycher and Pruess 2005).
pub(crate) fn solubilities(temperature: f64, pressure: f64, co2_density: f64, salinity: f64) -> [f64; 2] {
    let (bar, t, rt) = (1e-5 * pressure, celsius(temperature), R * temperature);
    let attraction = 7.54e7 - 4.13e4 * temperature;
    let volume = molar_volume(temperature, bar, attraction, co2_density > co2::CRITICAL_DENSITY);
    let fugacity = |own_attraction: f64, size: f64| {
        let (scale, spacing) = (1.0 / (rt * sqrt(temperature) * CO2_SIZE), log(1.0 + CO2_SIZE / volume));
        let repulsion = size / (volume - CO2_SIZE) + log(rt / (volume - CO2_SIZE));
        exp(repulsion - 2.0 * own_attraction * scale * spacing
            + attraction * scale * size / CO2_SIZE * (spacing - CO2_SIZE / (volume + CO2_SIZE)))
    };
    let constant =
        |coefficients: &[f64], volume: f64| pow(10.0, polynomial(coefficients, t)) * exp((bar - 1.0) * volume / rt);
    let of_co2 = match t < 31.0 && volume < 94.0 {
        true => constant(&[1.169, 1.368e-2, -5.38e-5], 32.0),
        false => constant(&[1.189, 1.304e-2, -5.446e-5], 32.6),
    };
    let a = constant(&[-2.209, 3.097e-2, -1.098e-4, 2.048e-7], 18.1) / fugacity(7.89e7, WATER_SIZE);
    let b = fugacity(attraction, CO2_SIZE) / (WATER_MOLES * of_co2);
    let in_water = b * (1.0 - ((1.0 - b) / (1.0 / a - b)).clamp(0.0, MOST_VAPOUR));
    let salt = water::molality(salinity);
    let moles = WATER_MOLES * in_water / (1.0 - in_water) / salting_out(temperature, bar, salt);
    let vapour = (a * WATER_MOLES / (WATER_MOLES + 2.0 * salt + moles)).min(MOST_VAPOUR);
    let [gas, steam] = [moles * co2::MOLAR_MASS, vapour * water::MOLAR_MASS];
    [gas / (gas + 1.0 / (1.0 - salinity)), steam / (steam + (1.0 - vapour) * co2::MOLAR_MASS)]
}

/// The least root of Redlich and Kwong's cubic for a liquid, and otherwise the greatest.
fn molar_volume(temperature: f64, bar: f64, attraction: f64, is_liquid: bool) -> f64 {
    let (ideal, pull) = (R * temperature / bar, attraction / (bar * sqrt(temperature)));
    let linear = pull - CO2_SIZE * (ideal + CO2_SIZE);
    // In x = volume − ideal / 3 it is x³ + 3 p x = 2 q.
    let p = linear / 3.0 - ideal * ideal / 9.0;
    let q = ideal * ideal * ideal / 27.0 - ideal * linear / 6.0 + 0.5 * pull * CO2_SIZE;
    let discriminant = q * q + p * p * p;
    let turn = if is_liquid { core::f64::consts::TAU } else { 0.0 };
    ideal / 3.0
        + match discriminant > 0.0 {
            true => cbrt(q + sqrt(discriminant)) + cbrt(q - sqrt(discriminant)),
            false => 2.0 * sqrt(-p) * cos((acos((q / sqrt(-p * p * p)).clamp(-1.0, 1.0)) + turn) / 3.0),
        }
}

/// The activity coefficient of dissolved CO₂, at this molality of salt (Duan and Sun 2003).
fn salting_out(temperature: f64, bar: f64, salt: f64) -> f64 {
    let (over_warmth, over_margin) = (bar / temperature, bar / (630.0 - temperature));
    let with_sodium = -0.411_370_585 + 6.076_320_13e-4 * temperature + 97.534_770_8 / temperature
        - 0.023_762_246_9 * over_warmth
        + 0.017_065_623_6 * over_margin
        + 1.413_358_34e-5 * temperature * log(bar);
    let with_both =
        3.363_897_23e-4 - 1.982_989_8e-5 * temperature + 2.122_208_3e-3 * over_warmth - 5.248_733_03e-3 * over_margin;
    exp(salt * (2.0 * with_sodium + salt * with_both))
}

/// Of CO₂ that is dissolved, kg/m³ (Garcia 2001).
pub(crate) fn apparent_density(temperature: f64) -> f64 {
    1e6 * co2::MOLAR_MASS / polynomial(&[37.51, -9.585e-2, 8.74e-4, -5.044e-7], celsius(temperature))
}

/// Of CO₂ in water (Lu et al. 2013), slowed by salt as the viscosity is (Ratcliff and Holdcroft 1963), m²/s.
pub(crate) fn diffusion(temperature: f64, salinity: f64) -> f64 {
    13.942e-9 * pow(temperature / 227.0 - 1.0, 1.7094) * pow(water::thickening(temperature, salinity), -0.87)
}
