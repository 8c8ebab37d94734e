//! The part of a case's fingerprints that follows from the declarations of its keys.

use super::document::Value;
use super::key::{Absence, Effect, Form, each_key};
use super::reader::{Item, Section};
use crate::fingerprint::{ASPECTS, Aspect, Hash};

/// For each aspect, unless all its keys are resolved or at their defaults. So a new key leaves the
/// fingerprints of the cases without it as they were.
pub(super) type Fingerprints = [Option<Hash>; ASPECTS.len()];

pub(super) fn of_document(root: &Section) -> Fingerprints {
    let mut hashes = Fingerprints::default();
    add_section(&mut hashes, root, Aspect::Rock);
    hashes
}

fn add_section(hashes: &mut Fingerprints, section: &Section, inherited: Aspect) {
    for key in each_key(section.keys) {
        let aspect = match key.effect {
            Effect::Inherited => inherited,
            Effect::Physics(aspect) => aspect,
            Effect::Resolved | Effect::Setting => continue,
        };
        let is_default = |item: &Item| match key.absence {
            Absence::Number(default) => item.quantity().is_ok_and(|value| value as f32 == default as f32),
            Absence::Flag(default) => item.flag().is_ok_and(|value| value == default),
            Absence::Choice(default) => item.text().is_ok_and(|value| value == default),
            Absence::Allowed | Absence::Refused => false,
        };
        if let Some(item) = section.get(key.name).filter(|item| !is_default(item)) {
            add_item(hashes, &item, aspect);
        }
    }
}

fn add_item(hashes: &mut Fingerprints, item: &Item, aspect: Aspect) {
    match (item.written_form(), &item.node.value) {
        (Form::Table(keys), _) => item.section(keys).iter().for_each(|section| add_section(hashes, section, aspect)),
        (Form::Variants(tag, variants), _) => {
            item.variant_index(tag, variants).iter().for_each(|(_, section)| add_section(hashes, section, aspect))
        }
        (_, Value::Table(_)) => {
            item.open_section().iter().flat_map(Section::items).for_each(|(_, item)| add_item(hashes, &item, aspect))
        }
        (_, Value::List(_)) => item.list().iter().flatten().for_each(|item| add_item(hashes, item, aspect)),
        (_, value) => {
            let key = Hash(0).text(&item.path);
            let hash = match (item.quantity(), value) {
                (_, Value::Integer(number)) if !matches!(item.written_form(), Form::Quantity) => {
                    key.word(*number as u64)
                }
                (Ok(number), _) => key.values([number]),
                (_, Value::Flag(flag)) => key.word((*flag).into()),
                _ => key.text(item.text().unwrap_or_default()),
            };
            // A sum, so that the order of the keys does not count.
            let sum = hashes[aspect as usize].get_or_insert_default();
            sum.0 = sum.0.wrapping_add(hash.0);
        }
    }
}
