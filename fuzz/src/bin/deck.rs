//! An Eclipse deck. The case that it becomes holds only finite numbers, and is TOML.
#![no_main]

use permeate_core::Case;
use permeate_fuzz::Input;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(draft) = permeate_formats::deck::translate(&Input(bytes), "f") else { return };
    assert!(draft.fields.iter().flat_map(|(_, values)| values).all(|value| value.is_finite()));
    permeate_edit::Document::parse(&draft.text).expect(&draft.text);
    // Its fields are in files that are not there, but its tables and wells are judged.
    let _ = Case::parse(&draft.text);
});
